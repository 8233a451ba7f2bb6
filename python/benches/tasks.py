"""Measures what a Dask task costs on two local worker processes: with next to no work, and with a full block."""

import tempfile
import time
import wave
from pathlib import Path

from distributed import Client
from overhead import FRAME, ten_tones

from tonefit.dask import analyze_files

WORKERS = 2
BLOCK = 32 << 20


def write_wav(path: Path, size: int) -> None:
    """A file of 16-bit samples, a frame short of `size` bytes."""
    samples = (6000 * ten_tones(size // 2 - FRAME)).astype("<i2")
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 48_000, 0, "NONE", ""))
        file.writeframes(samples.tobytes())


def job(source: Path, blocksize: int) -> tuple[float, float]:
    """For one task from WAV to Parquet: the seconds of one worker, and the bytes written."""
    with tempfile.TemporaryDirectory() as output:
        began = time.perf_counter()
        rows = analyze_files(source, frame=FRAME, blocksize=blocksize)
        rows.to_parquet(output, write_index=False)
        seconds = time.perf_counter() - began
        written = sum(part.stat().st_size for part in Path(output).iterdir())
    return seconds * WORKERS / rows.npartitions, written / rows.npartitions


def main() -> None:
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with tempfile.TemporaryDirectory() as folder, Client(n_workers=WORKERS, threads_per_worker=1, **loopback):
        small, large = Path(folder) / "small.wav", Path(folder) / "large.wav"
        write_wav(small, 1 << 20)
        write_wav(large, 4 * BLOCK)
        # The workers import their modules during the first job.
        job(small, 1 << 17)
        print(f"a task of one frame: {1e3 * job(small, 2 * FRAME)[0]:.1f} ms")
        seconds, written = job(large, BLOCK)
        print(f"a task of {BLOCK >> 20} MiB: {seconds:.2f} s, and {written / 2**20:.1f} MiB of Parquet")
        tasks = 1e12 / BLOCK
        print(f"a terabyte: {tasks:.0f} tasks, {tasks * seconds / 3600:.1f} core-hours, {tasks * written / 1e9:.0f} GB")


if __name__ == "__main__":
    main()
