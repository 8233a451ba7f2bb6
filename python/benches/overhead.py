"""Times frames analysed from Python beside the Rust library on the same samples, and prints the ratios.

Needs the package built with optimization, as pip does, and cargo.
"""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import tonefit

FRAME = 1024
FRAMES = 2000
ROUNDS = 21


def ten_tones(count: int) -> NDArray[np.float64]:
    """Ten steady tones over 20 dB, with noise 40 dB below the strongest."""
    random = np.random.default_rng(1)
    k = np.arange(count)
    frequencies = np.linspace(0.03, 0.45, 10) + random.uniform(-0.01, 0.01, 10)
    tones = (a * np.cos(2 * np.pi * f * k + a) for f, a in zip(frequencies, np.geomspace(1, 0.1, 10), strict=True))
    return sum(tones) + 0.007 * random.standard_normal(count)


def compare(title: str, from_python: Callable[[], int], samples: Path, threads: int, mode: str) -> None:
    """The two sides take turns, so that a change in the machine's load strikes both."""
    manifest = Path(__file__).parents[1] / "Cargo.toml"
    cargo = ["cargo", "run", "--quiet", "--release", "--locked", "--manifest-path", manifest, "--example", "library"]
    command = [*cargo, "--", samples, str(FRAME), str(threads), mode]
    rust, python = [], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as library:
        assert library.stdin and library.stdout
        for _ in range(ROUNDS):
            print(file=library.stdin, flush=True)
            seconds, tones = library.stdout.readline().split()
            rust.append(float(seconds))
            began = time.perf_counter()
            found = from_python()
            python.append(time.perf_counter() - began)
            assert found == int(tones), "the package was not built from this source"
    low, ratio, high = statistics.quantiles([ours / theirs for ours, theirs in zip(python, rust, strict=True)])
    times = [f"{1e6 * statistics.median(side) / FRAMES:8.1f}" for side in (rust, python)]
    print(f"{title:24}{times[0]}{times[1]}  {ratio:.3f} ({low:.3f} to {high:.3f})")


def main() -> None:
    x = ten_tones(FRAME * FRAMES)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples.f64"
        x.tofile(path)
        print(f"{'µs for a frame':24}{'Rust':>8}{'Python':>8}  ratio: median (quartiles) of {ROUNDS} rounds")
        for n in sorted({1, os.cpu_count() or 1}):
            compare(
                f"batch, threads={n}", lambda n=n: len(tonefit.analyze(x, 1, frame=FRAME, threads=n)), path, n, "batch"
            )
        frames = x.reshape(FRAMES, FRAME)
        compare("a call for each frame", lambda: sum(len(tonefit.analyze(row, 1)) for row in frames), path, 1, "loop")


if __name__ == "__main__":
    main()
