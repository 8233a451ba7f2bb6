"""Times the built program beside other tools, and prints the table of docs/performance.md.

    python benches/peers.py [MAINS.wav [SOUND.wav ...]]

Needs NumPy, SciPy and `cargo build --release`. tonefit is timed as a whole process that reads
NPY and writes CSV. The two sides of a ratio take turns, and each counts with its best round.
"""

import io
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

# Read by OpenBLAS when NumPy loads it.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg
from scipy.io import wavfile

PROGRAM = Path(__file__).parents[1] / "target/release/tonefit"
ROUNDS = 5
FRAME = 1024
FRAMES = 1 << 11

# A job returns how many frames it did.
Job = Callable[[], float]


def synth(*options: str) -> np.ndarray:
    command = [PROGRAM, "synth", "--paper", "real", "--format", "npy", *options]
    return np.load(io.BytesIO(subprocess.run(command, check=True, capture_output=True).stdout))


def ours(folder: Path, samples: np.ndarray, frame: int, *options: str, threads: int = 1, unit: int = 0) -> Job:
    """Counts frames of `unit` samples, if that is not the length that is analysed."""
    with tempfile.NamedTemporaryFile(dir=folder, suffix=".npy", delete=False) as file:
        np.save(file, samples)
    command = [PROGRAM, "analyze", file.name, "-q", "--frame", str(frame), "--threads", str(threads), *options]

    def job() -> float:
        subprocess.run([*command, "-o", folder / "rows.csv"], check=True)
        return len(samples) / (unit or frame)

    return job


def each(frames: np.ndarray, work: Callable[[np.ndarray], object]) -> Job:
    return lambda: sum(work(frame) is not None for frame in frames)


def esprit(samples: np.ndarray, count: int) -> np.ndarray:
    """The poles of `count` real tones, from just the leading eigenvectors of the covariance."""
    windows = sliding_window_view(samples, len(samples) // 3).copy()
    order = windows.shape[1]
    _, space = linalg.eigh(windows.T @ windows, subset_by_index=(order - 2 * count, order - 1))
    return linalg.eigvals(linalg.lstsq(space[:-1], space[1:])[0])


def race(title: str, tonefit: Job, peer: Job) -> None:
    def microseconds(job: Job) -> float:
        start = time.perf_counter()
        frames = job()
        return 1e6 * (time.perf_counter() - start) / frames

    first, second = np.min([[microseconds(tonefit), microseconds(peer)] for _ in range(ROUNDS)], axis=0)
    ratio = f"{second / first:.1f} times as fast" if first < second else f"costs {first / second:.1f}"
    print(f"| {title} | {first:.0f} µs | {second:,.{int(second < 10)}f} µs | {ratio} |", flush=True)


def transforms(frames: np.ndarray) -> Job:
    return lambda: sum(len(fft.rfft(frames[:32])) for _ in range(500))


def recorded(path: str, frame: int | None) -> tuple[int, np.ndarray]:
    """The rate, and the whole frames of a mono recording. They last a second unless their length is given."""
    rate, samples = wavfile.read(path)
    frame = frame or rate
    return rate, samples[: len(samples) // frame * frame].reshape(-1, frame).astype(float)


def real(folder: Path) -> None:
    for path in sys.argv[1:2]:
        rate, seconds = recorded(path, None)
        mains = ours(folder, seconds.ravel(), rate, "--rate", str(rate))
        race("Mains; dense ESPRIT", mains, each(seconds[:200], lambda frame: esprit(frame, 3)))
        for method in ["esprit", "ipdft"]:
            options = ["--rate", str(rate), "--method", method, "--tones", "3"]
            race(f"Mains; `--method {method}`", mains, ours(folder, seconds.ravel(), rate, *options))
    for path in sys.argv[2:]:
        rate, frames = recorded(path, 2048)
        # A short recording is repeated, so that starting the process costs little beside it.
        frames = np.resize(frames, (max(len(frames), 512), 2048))
        for suffix, method in [("", "auto"), (", `--method peaks`", "peaks")]:
            job = ours(folder, frames.ravel(), 2048, "--rate", str(rate), "--method", method)
            race(f"{Path(path).stem}{suffix}; one FFT", job, transforms(frames))


def synthetic(folder: Path) -> None:
    samples = synth("--rate", "1000", "--length", str(FRAME * FRAMES), "--derivatives", "none", "--noise", "0.01")
    frames, ten = samples.reshape(FRAMES, FRAME), ours(folder, samples, FRAME, "--rate", "1000")
    race("Ten tones; dense ESPRIT", ten, each(frames[:16], lambda frame: esprit(frame, 10)))
    for method, count in [("esprit", 32), ("ipdft", FRAMES)]:
        options = ["--rate", "1000", "--method", method, "--tones", "10"]
        race(f"Ten tones; `--method {method}`", ten, ours(folder, samples[: count * FRAME], FRAME, *options))
    race("Ten tones; one FFT", ten, transforms(frames))
    holed = np.where(np.random.default_rng(1).random(len(samples)) < 0.02, np.nan, samples)
    race("2% missing; none missing", ours(folder, holed, FRAME, "--rate", "1000"), ten)
    race("Two threads; one", ours(folder, samples, FRAME, "--rate", "1000", threads=2), ten)
    race("Frames of 2²⁰; of 1024", ours(folder, samples, 1 << 20, "--rate", "1000", unit=FRAME), ten)

    pair = synth()
    options = ["--rate", "299", "--channel", "1", "--second-derivative", "2", "--method", "pencil"]
    x, second = (sliding_window_view(column, 20).copy() for column in pair.T)
    pencil = ours(folder, np.tile(pair, (2000, 1)), len(pair), *options)
    bare = each(np.tile(-second, (2000, 1, 1)), lambda matrix: linalg.lapack.dggev(matrix, x, compute_vl=False))
    race("The paper's frame; `dggev`", pencil, bare)


if __name__ == "__main__":
    print("| Work; against | tonefit | The other | Ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        real(Path(scratch))
        synthetic(Path(scratch))
