import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster


@pytest.fixture(scope="session")
def program():
    """Runs the program, which `cargo build` or `cargo test` has made, and gives its standard output."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[2] / "target"))
    binary = Path(os.environ.get("TONEFIT", target / "debug" / "tonefit")).resolve()

    def run(*arguments, exit_code=0):
        done = subprocess.run([binary, *map(str, arguments)], capture_output=True)
        assert done.returncode == exit_code, done.stderr.decode()
        return done.stdout

    return run


@pytest.fixture(scope="session")
def assert_as_program(program):
    """Asserts that a DataFrame holds the rows of `tonefit analyze` with these arguments, bit for bit."""

    def check(found, *arguments, exit_code=0, command="analyze"):
        text = program(command, *arguments, "--format", "csv", exit_code=exit_code)
        expected = pd.read_csv(io.BytesIO(text), dtype=str, keep_default_na=False)
        assert list(found.columns) == list(expected.columns)
        assert len(found) == len(expected) > 0
        for column in expected.columns:
            if column in ("file", "channel", "frame", "status", "kind", "track", "harmonic", "tone", "line", "present"):
                assert [str(value).replace("<NA>", "") for value in found[column]] == list(expected[column]), column
            elif column.endswith("date"):
                assert list(map(str, found[column])) == [str(pd.Timestamp(cell)) for cell in expected[column]]
            else:
                assert found[column].dtype == np.float64
                bits = [float(cell or "nan").hex() for cell in expected[column]]
                assert [value.hex() for value in found[column]] == bits, column

    return check


@pytest.fixture(scope="session")
def tones():
    """Makes 50.2 Hz at amplitude 1 and 123.4 Hz at 0.25, sampled at 1 kHz in noise."""

    def make(count, seed=0):
        t = np.arange(count) / 1000
        noise = 0.01 * np.random.default_rng(seed).standard_normal(count)
        return np.cos(2 * np.pi * 50.2 * t + 1) + 0.25 * np.cos(2 * np.pi * 123.4 * t - 2) + noise

    return make


@pytest.fixture(scope="module")
def cluster():
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    ) as cluster:
        yield cluster
