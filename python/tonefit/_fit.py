"""The fit of one frame, and what lies behind its rows."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _engine

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Parameter = Literal["frequency", "amplitude", "phase", "decay", "chirp"]
PARAMETERS: tuple[Parameter, ...] = get_args(Parameter)
_KEYWORDS = frozenset(
    {"tones", "max_tones", "false_alarm", "top", "band", "damped", "method"}
    | {"frequencies", "harmonics", "fundamental", "chirp", "origin"}
)


class NoiseSpectrum(NamedTuple):
    """A power spectral density, as ``scipy.signal.welch`` scales it."""

    frequency: NDArray[np.float64]
    density: NDArray[np.float64]


class Course(NamedTuple):
    """A line at some instants. It is ``amplitude * cos(phase)``, or ``amplitude * exp(1j * phase)``."""

    amplitude: NDArray[np.float64]
    frequency: NDArray[np.float64]
    phase: NDArray[np.float64]


class Fit:
    """The tones of one frame of one channel, with their covariance, their courses and the noise under them.

    >>> import numpy as np, tonefit
    >>> t = np.arange(1000) / 1000
    >>> fit = tonefit.Fit(np.cos(2 * np.pi * (100 * t + 2 * t**2)), rate=1000)
    >>> print(fit.status[0], fit.course(0, [0.25, 0.75]).frequency.round(2))
    unresolved [101. 103.]

    Parameters
    ----------
    samples
        Real or complex numbers in one dimension, which are copied. NaN and masked values are missing samples.
    rate
        Samples per unit of time. With ``times``, tones are sought up to half of it, unless ``band`` says otherwise.
    times, sigma
        Each sample's time as a number, and its standard deviation as a relative weight.
    **options
        As for `analyze`: ``tones``, ``max_tones``, ``false_alarm``, ``top``, ``band``, ``damped``, ``method``,
        ``frequencies``, ``harmonics``, ``fundamental``, ``chirp`` and ``origin``.

    Attributes
    ----------
    frequency, amplitude, phase, decay, chirp, status, kind
        As in a `Result`, and each number also with ``_sd``. A frame with no tone has no row.
    """

    __module__ = "tonefit"

    def __init__(
        self,
        samples: ArrayLike,
        rate: float,
        *,
        times: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        **options: object,
    ) -> None:
        for name in options.keys() - _KEYWORDS:
            raise TypeError(f"unexpected keyword argument '{name}'")
        values = _arrays.vector(samples, "samples", None)
        values = values.astype(np.result_type(values, np.float64), copy=False)
        self._fit = _engine.Fit(values, rate, _real(times, "times"), _real(sigma, "sigma"), options)
        rows = self._fit.rows()
        numbers = np.array([row[:2] for row in rows], np.float64).reshape(-1, 2, len(PARAMETERS))
        self.frequency, self.amplitude, self.phase, self.decay, self.chirp = numbers[:, 0].T
        self.frequency_sd, self.amplitude_sd, self.phase_sd, self.decay_sd, self.chirp_sd = numbers[:, 1].T
        self.status = np.array([row[2] for row in rows], object)
        self.kind = np.array([row[3] for row in rows], object)

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        return f"<tonefit.Fit with rows at {np.array2string(self.frequency, threshold=12)}>"

    def covariance(self, first: Parameter, second: Parameter | None = None) -> NDArray[np.float64]:
        """The covariance of each row's `first` number with each row's `second`, which is the same by default.

        It is NaN for a number that was not fitted. The numbers of an unresolved row count as independent. It needs the
        default method.
        """
        return self._covariance[_place(first), :, _place(second or first), :].copy()

    def sd(self, slopes: Mapping[tuple[int, Parameter], float]) -> float:
        """The standard deviation of a function of the numbers, from its slope by each ``(row, parameter)``.

        For the distance between two tones, that is ``fit.sd({(1, "frequency"): 1, (0, "frequency"): -1})``.
        """
        names = [((_place(parameter), row), slope) for (row, parameter), slope in slopes.items()]
        return float(np.sqrt(abs(sum(x * y * self._covariance[a + b] for a, x in names for b, y in names))))

    def noise_spectrum(self) -> NoiseSpectrum:
        """The density of the noise under the tones, at each FFT bin. Each value scatters by about 1 dB."""
        return NoiseSpectrum(*self._fit.noise_spectrum())

    def course(self, row: int, times: ArrayLike) -> Course:
        """A row's amplitude, frequency and whole angle at these times from the origin. They are NaN outside the frame.

        So are they in its first and last eighth, for a line to which no smooth curve was fitted.
        """
        if not -len(self) <= row < len(self):
            raise IndexError(f"there is no row {row} among {len(self)}")
        instants = np.asarray(times, np.float64)
        values = self._fit.course(row % len(self), instants.flatten())
        return Course(*np.moveaxis(values.reshape(*instants.shape, 3), -1, 0))

    @cached_property
    def _covariance(self) -> NDArray[np.float64]:
        return self._fit.covariance().reshape(2 * (len(PARAMETERS), len(self)))


def _real(values: ArrayLike | None, what: str) -> NDArray[np.float64] | None:
    return None if values is None else _arrays.vector(values, what, None).astype(np.float64, casting="safe")


def _place(parameter: Parameter) -> int:
    if parameter not in PARAMETERS:
        raise ValueError(f"{parameter!r} is none of {', '.join(PARAMETERS)}")
    return PARAMETERS.index(parameter)
