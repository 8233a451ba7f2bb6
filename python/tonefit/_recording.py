"""A file's samples in memory."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._help import with_keywords
from ._messages import TonefitWarning
from ._options import ReadOptions
from ._types import Path

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Recording(Mapping[str, NDArray[Any]]):
    """What `read` gives: a mapping from each channel's name, in any letter case, to its samples.

    Samples are float64 or complex128, with NaN for a missing one. `analyze` takes a recording, and its times with it.

    Attributes
    ----------
    file
        The path as given.
    format
        The format that it was read as.
    rate
        Samples per unit of time, or None if the file does not tell. Of uneven times, the median.
    times
        Each sample's time from the first, if they are not on a grid; otherwise None.
    time_unit
        ``"s"``; ``"sample"`` if there is no rate; None if the file's times have no known unit.
    start
        The date of the first sample in ISO 8601, with a final ``Z`` only in UTC; None if it is not known.
    units
        Each channel's unit, or None.
    """

    __module__ = "tonefit"

    def __init__(self, file: str, contents: _engine.Contents) -> None:
        self.file = file
        self.format = contents.format
        self.rate = contents.rate
        self.times = contents.times
        self.time_unit = contents.time_unit
        self.units = {name: unit for name, unit, _, _ in contents.channels}
        self._arrays = {name.lower(): samples for name, _, samples, _ in contents.channels}
        self._skews = {name: skew for name, _, _, skew in contents.channels}
        self._rate_doubt = contents.rate_doubt
        self.start = contents.start

    @property
    def samples(self) -> NDArray[Any]:
        """The only channel; or a new array of all, as samples × channels."""
        arrays = list(self._arrays.values())
        return arrays[0] if len(arrays) == 1 else np.column_stack(arrays)

    def __getitem__(self, name: str | int) -> NDArray[Any]:
        try:
            return self._arrays[str(name).lower()]
        except KeyError:
            raise KeyError(f"there is no channel {name!r} among {list(self)}") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self.units)

    def __len__(self) -> int:
        return len(self.units)

    def __repr__(self) -> str:
        length = len(next(iter(self.values())))
        rate = "no rate" if self.rate is None else f"rate {self.rate:.10g}{' Hz' if self.time_unit == 's' else ''}"
        rate = rate if self.times is None else "uneven times"
        names = ", ".join(f"{name!r} [{unit}]" if unit else repr(name) for name, unit in self.units.items())
        return f"<tonefit.Recording {self.file!r}: {self.format}, {rate}, {length} samples of {names}>"


@with_keywords(ReadOptions.__optional_keys__)
def read(path: Path, **options: Unpack[ReadOptions]) -> Recording:
    """Reads a recording: audio, a text table, NPY, MAT, HDF5, COMTRADE, SigMF or raw samples, gzipped or not.

    Audio and radio integers are scaled to ±1. All other numbers keep their values.

    Parameters
    ----------
    path
        The file.
    **options
        The fields of `ReadOptions`, which ``help`` lists here.

    Raises
    ------
    OSError
        If the file cannot be opened or read.
    ValueError
        If it is damaged, is no recording or does not suit the options, or an option is invalid.

    Warns
    -----
    TonefitWarning
        If there is a doubt about the file, as when it is cut off.
    """
    name = os.fsdecode(path)
    contents = _engine.read(name, options)
    for note in contents.notes:
        warnings.warn(note, TonefitWarning, stacklevel=2)
    return Recording(name, contents)
