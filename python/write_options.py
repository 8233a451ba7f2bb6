"""Writes tonefit/_options.py from the table of keywords in src/options.rs, since type checkers cannot read that.

Run it after `maturin develop`. A test fails if the file is out of date.
"""

import textwrap
from pathlib import Path

from tonefit._engine import KEYWORDS

TARGET = Path(__file__).parent / "tonefit" / "_options.py"
HEAD = '''"""The types of the keywords. Do not edit: write_options.py writes this from src/options.rs."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Literal, TypedDict

import numpy as np

from ._types import Frequency, Name, Pair, Span
'''


def source() -> str:
    classes = []
    for group, bases, about, keywords in KEYWORDS:
        lines = [f'    """{about.strip()}"""', *[""] * bool(keywords)]
        for name, kind, meaning in keywords:
            # Editors show a field's docstring beside the keyword.
            lines += [f"    {name}: {kind}", textwrap.indent(textwrap.fill(f'"""{meaning.strip()}"""', 116), "    ")]
        classes.append("\n".join([f"class {group}({bases}, total=False):", *lines, ""]))
    return "\n\n".join([HEAD, *classes])


if __name__ == "__main__":
    TARGET.write_text(source(), encoding="utf-8")
