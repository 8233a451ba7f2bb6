"""Times `tonefit analyze --envelope` beside SciPy's band-pass filter, Hilbert transform and FFT. Linux only.

    python benches/envelope.py [RECORDING.npy RATE LOW HIGH]

Needs NumPy, SciPy and `cargo build --release`, or another program in TONEFIT. By default the recording is that of
examples/bearing.py. The program is timed whole, from its start to its last row, and SciPy only from the samples in
memory to the envelope's spectrum. Both have one thread. They take turns, and each counts with its least time on a core.
"""

import os
import resource
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import fft, signal

ROOT = Path(__file__).parents[1]
PROGRAM = Path(os.environ.get("TONEFIT", ROOT / "target/release/tonefit")).resolve()
ROUNDS = 9


def of_scipy(samples: np.ndarray, rate: float, band: tuple[float, float]) -> float:
    began = time.process_time()
    passed = signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=rate, output="sos"), samples)
    np.abs(fft.rfft(np.abs(signal.hilbert(passed))))
    return time.process_time() - began


def of_program(path: Path, rate: float, *words: str) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    job = [PROGRAM, "analyze", path, "--rate", str(rate), "--series", "--band", "0:600", "--threads", "1", *words]
    subprocess.run(job, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def compare(path: Path, rate: float, low: float, high: float) -> None:
    samples = np.load(path).astype(np.float64)
    jobs = [
        ("--envelope", band, "--method", method)
        for method in ("auto", "peaks")
        for band in (f"{low:g}:{high:g}", "auto")
    ]
    rounds = [
        [of_scipy(samples, rate, (low, high)), *(of_program(path, rate, *job) for job in jobs)] for _ in range(ROUNDS)
    ]
    peer, *own = np.min(rounds, axis=0)
    print(f"SciPy on {len(samples)} samples: {1e3 * peer:.0f} ms")
    for job, seconds in zip(jobs, own, strict=True):
        print(f"{' '.join(job)}: {1e3 * seconds:.0f} ms, {seconds / peer:.2f} of SciPy's")


def main() -> None:
    if len(sys.argv) > 1:
        return compare(Path(sys.argv[1]), *map(float, sys.argv[2:]))
    example = runpy.run_path(str(ROOT / "examples/bearing.py"))
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "bearing.npy", example["vibration"](10))
        compare(path, example["RATE"], 7500, 10_500)


if __name__ == "__main__":
    main()
