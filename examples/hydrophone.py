"""Writes the made-up archive of the README's picture: three days of hum and machinery, in a file for each hour.

    python examples/hydrophone.py hydrophone/

Needs NumPy.
"""

import sys
import wave
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

RATE = 200
HOURS = 72
# The recorder was off.
PAUSE = range(40, 45)


def main(folder: Path) -> None:
    rng = np.random.default_rng(1)
    hours = np.arange(HOURS * 3600 * RATE) / (3600 * RATE)

    def line(frequency: np.ndarray) -> np.ndarray:
        return np.cos(2 * np.pi * np.cumsum(frequency) / RATE)

    wander = np.interp(hours, np.linspace(0, HOURS, 300), 0.012 * rng.standard_normal(300))
    signal = 0.2 * line(50 + 0.03 * np.sin(2 * np.pi * hours / 24) + wander)
    signal += 0.05 * line(46.5 + 0.5 * np.tanh(3 * np.sin(hours / 3))) * (hours % 24 < 17)
    signal += 0.08 * line(np.interp(hours, [8, 34], [53.8, 48.2])) * (abs(hours - 21) < 13)
    signal += 0.03 * line(52.5 + 1.2 * np.sin(hours / 4)) * (hours > 48)
    folder.mkdir(exist_ok=True)
    for hour, samples in enumerate(np.split(signal, HOURS)):
        if hour not in PAUSE:
            name = f"{datetime(2024, 6, 1) + timedelta(hours=hour):%Y%m%dT%H%M%S}Z.wav"
            with wave.open(str(folder / name), "wb") as file:
                file.setparams((1, 2, RATE, 0, "NONE", ""))
                file.writeframes((32767 * (samples + 0.05 * rng.standard_normal(len(samples)))).astype("<i2").tobytes())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
