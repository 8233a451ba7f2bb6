"""Warnings, and advice on missing packages."""

from collections.abc import Iterator
from contextlib import contextmanager


class TonefitWarning(UserWarning):
    """A doubt about an input that was analysed nonetheless, or the reason for a row with the status `failed`."""

    __module__ = "tonefit"


@contextmanager
def extra(name: str, user: str) -> Iterator[None]:
    """Says which extra to install, if an import in the block fails."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f'{user} needs more packages ({error}); install "tonefit[{name}]"') from error
