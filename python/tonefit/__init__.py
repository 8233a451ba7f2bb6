"""Measures every sinusoid in a signal: frequency, amplitude, phase and decay, with error bars.

>>> import numpy as np, tonefit
>>> t = np.arange(1000) / 1000
>>> result = tonefit.analyze(2 * np.cos(2 * np.pi * 50.2 * t + 1), rate=1000, tones=1)
>>> print(f"{result.frequency[-1]:.6f} Hz")
50.200000 Hz

`analyze` takes arrays, `analyze_file` a recording of any length, and `tonefit.dask.analyze_files` an archive.
`lines` lists what is in a long recording, and what changed.
`distortion` and `distortion_file` give THD, SINAD and ENOB. `read` gives a file's samples.
`Fit` gives one frame's covariance, its noise spectrum, and the course of a line that moves.
"""

from ._analyze import analyze, analyze_file
from ._catalogue import Lines
from ._distortion import distortion, distortion_file
from ._engine import VERSION as __version__
from ._fit import Fit
from ._lines import lines
from ._messages import TonefitWarning
from ._recording import Recording, read
from ._result import Result
from ._tracker import Tracker

__all__ = [
    "Fit",
    "Lines",
    "Recording",
    "Result",
    "TonefitWarning",
    "Tracker",
    "__version__",
    "analyze",
    "analyze_file",
    "distortion",
    "distortion_file",
    "lines",
    "read",
]
