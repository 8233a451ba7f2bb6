"""Times 10,000 short files, joined and tracked, beside the same samples in one file. Linux only.

    python benches/timeline.py

Needs NumPy and `cargo build --release`, or another program in TONEFIT. The two take turns, and each counts with its
best round.
"""

import os
import subprocess
import tempfile
import time
import wave
from datetime import datetime, timedelta
from pathlib import Path

PROGRAM = Path(os.environ.get("TONEFIT", Path(__file__).parents[1] / "target/release/tonefit"))
FILES = 10_000
RATE = 8000
SECONDS = 2
ROUNDS = 5
OPTIONS = ["--dates", "--tracks", "--frame", "1024", "--quiet"]


def open_wav(path: Path) -> wave.Wave_write:
    file = wave.open(str(path), "wb")  # noqa: SIM115
    file.setparams((1, 2, RATE, 0, "NONE", ""))
    return file


def write(folder: Path) -> None:
    import numpy as np

    rng = np.random.default_rng(1)
    (folder / "many").mkdir()
    with open_wav(folder / "20240601_000000.wav") as whole:
        for index in range(FILES):
            t = index * SECONDS + np.arange(SECONDS * RATE) / RATE
            signal = sum(0.3 / k * np.cos(2 * np.pi * 331.7 * k * t) for k in (1, 2, 3))
            samples = (32767 * (signal + 0.01 * rng.standard_normal(len(t)))).astype("<i2").tobytes()
            whole.writeframes(samples)
            name = f"{datetime(2024, 6, 1) + timedelta(seconds=index * SECONDS):%Y%m%d_%H%M%S}.wav"
            with open_wav(folder / "many" / name) as part:
                part.writeframes(samples)


def run(folder: Path, *words: str) -> tuple[float, float, float]:
    """Seconds on the clock, seconds on the cores, and the peak of resident memory in MB."""
    began = time.perf_counter()
    process = subprocess.Popen([PROGRAM.resolve(), "analyze", *words, *OPTIONS, "-o", "rows.parquet"], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, or NumPy's memory would count toward the peak of each child.
        if (writer := os.fork()) == 0:
            write(folder)
            os._exit(0)
        os.waitpid(writer, 0)
        rounds = [(run(folder, "20240601_000000.wav"), run(folder, "many", "--join")) for _ in range(ROUNDS)]
    one, many = ([min(figure) for figure in zip(*side, strict=True)] for side in zip(*rounds, strict=True))
    for title, (clock, cores, memory) in (("One file", one), (f"{FILES} files", many)):
        print(f"{title}: {clock:.2f} s, {cores:.2f} s on the cores, {memory:.0f} MB")
    print(f"Ratio: {many[0] / one[0]:.2f} on the clock, {many[1] / one[1]:.2f} on the cores")


if __name__ == "__main__":
    main()
