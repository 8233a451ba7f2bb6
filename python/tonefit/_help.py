"""Lists the keywords in docstrings, from the engine's table of them."""

import inspect
import re
import textwrap
from collections.abc import Callable, Set
from typing import TypeVar

from ._engine import KEYWORDS

_Function = TypeVar("_Function", bound=Callable[..., object])


def with_keywords(names: Set[str]) -> Callable[[_Function], _Function]:
    """Puts these keywords and their meanings in the place of the entry ``**options``."""
    entries = [
        f"{name}\n{textwrap.indent(textwrap.fill(meaning.strip(), 108), '    ')}\n"
        for *_, keywords in KEYWORDS
        for name, _, meaning in keywords
        if name in names
    ]

    def fill(function: _Function) -> _Function:
        function.__doc__ = re.sub(r"\*\*options\n.*\n", lambda _: "".join(entries), inspect.getdoc(function) or "")
        return function

    return fill
