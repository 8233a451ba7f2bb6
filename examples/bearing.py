"""Writes bearing.wav: ten seconds of a machine whose bearing has a fault on its inner race. Needs NumPy.

The shaft turns at 24.7 Hz, and a ball strikes the fault 118 times a second, harder where the load is. Each impact rings
a resonance at 9 kHz, with a third of the noise's power. The shaft's and the gear's lines are far stronger than both.
"""

import wave

import numpy as np
from numpy.typing import NDArray

RATE = 48_000
SHAFT, FAULT, MESH, RESONANCE = 24.7, 118.0, 31 * 24.7, 9000.0


def vibration(seconds: float) -> NDArray[np.float64]:
    rng = np.random.default_rng(1)
    t = np.arange(int(seconds * RATE)) / RATE
    # The balls slip, so the impacts jitter by a hundredth of their period.
    turns = np.arange(1, int(seconds * FAULT))
    strikes = (turns + rng.normal(0, 0.01, len(turns))) / FAULT
    force = np.zeros(len(t))
    force[np.round(strikes * RATE).astype(int)] = 1 + 0.8 * np.cos(2 * np.pi * SHAFT * strikes)
    ringing = np.convolve(force, np.exp(-1500 * t[:300]) * np.sin(2 * np.pi * RESONANCE * t[:300]))[: len(t)]
    lines = {SHAFT: 8, 2 * SHAFT: 3, MESH - SHAFT: 2, MESH: 10, MESH + SHAFT: 2, 2 * MESH: 4}
    steady = sum(amplitude * np.cos(2 * np.pi * frequency * t) for frequency, amplitude in lines.items())
    return 0.02 * (0.6 * ringing / ringing.std() + steady + rng.standard_normal(len(t)))


def write(path: str, seconds: float) -> None:
    with wave.open(path, "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes(np.round(32767 * vibration(seconds)).astype("<i2").tobytes())


if __name__ == "__main__":
    write("bearing.wav", 10)
