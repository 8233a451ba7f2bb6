"""Times `tonefit lines` beside soundfile and SciPy's `welch`, on one thread each. Linux only.

    python benches/lines.py

Needs NumPy, SciPy, soundfile and `cargo build --release`, or another program in TONEFIT. The two take turns, and each
counts with the processor time of its best round. SciPy only averages the spectra: it looks for no line.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import welch

PROGRAM = Path(os.environ.get("TONEFIT", Path(__file__).parents[1] / "target/release/tonefit"))
RATE = 8000
FILES = 12
MINUTES = 5
ROUNDS = 5
# The format of the files, the frame in samples, and the period.
CASES = [("wav", 8192, "1min"), ("wav", 80_000, "10min"), ("flac", 80_000, "10min")]


def write(folder: Path) -> None:
    rng = np.random.default_rng(1)
    for index in range(FILES):
        t = (index * MINUTES * 60 * RATE + np.arange(MINUTES * 60 * RATE)) / RATE
        signal = sum(0.03 / k * np.cos(2 * np.pi * 49.97 * k * t) for k in range(1, 21))
        samples = signal + 0.01 * rng.standard_normal(len(t))
        for kind in {case[0] for case in CASES}:
            (folder / kind).mkdir(exist_ok=True)
            soundfile.write(folder / kind / f"20240601_00{MINUTES * index:02}00.{kind}", samples, RATE, "PCM_16")


def ours(folder: Path, frame: int, period: str) -> float:
    words = ["lines", folder, "--frame", frame, "--period", period, "--threads", 1, "--format", "csv", "--quiet"]
    before = os.times()
    rows = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, check=True).stdout.splitlines()
    after = os.times()
    assert len(rows) == 1 + 20, "speed counts only with every line found"
    return after.children_user + after.children_system - before.children_user - before.children_system


def theirs(folder: Path, frame: int) -> float:
    began = time.process_time()
    for path in folder.iterdir():
        welch(*soundfile.read(path), nperseg=frame)
    return time.process_time() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write(Path(name))
        for kind, frame, period in CASES:
            folder = Path(name) / kind
            own, other = np.min([(ours(folder, frame, period), theirs(folder, frame)) for _ in range(ROUNDS)], axis=0)
            title = f"{FILES * MINUTES} min of {kind} at {RATE} Hz, frames of {frame}, periods of {period}"
            print(f"{title}: {own:.2f} s against {other:.2f} s, {other / own:.1f} times as fast")


if __name__ == "__main__":
    main()
