"""Threads, signals, forks and a second OpenBLAS."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tonefit

# Turns a hang into a failure.
PATIENCE = 120


def esprit(samples):
    """Its matrices are large enough for OpenBLAS to share among threads."""
    return tonefit.analyze(samples, 1000, frame=500, method="esprit", threads=2).frequency.tobytes()


def test_blas_threads_change_no_bit_and_are_given_back(tones):
    x, found = tones(1000), set()
    for limit in (1, 3):
        with threadpool_limits(limit):
            before = threadpool_info()
            found.add(esprit(x))
            assert threadpool_info() == before
    assert len(found) == 1


def test_calls_from_many_threads_agree_beside_numpys_blas(tones):
    x, matrix = tones(1000), np.random.default_rng(0).standard_normal((200, 200))
    expected, before = esprit(x), threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        jobs = [(pool.submit(esprit, x), pool.submit(np.linalg.inv, matrix)) for _ in range(4)]
    for ours, theirs in jobs:
        assert ours.result() == expected
        assert np.allclose(theirs.result() @ matrix, np.eye(200))
    assert threadpool_info() == before


def test_a_result_does_not_depend_on_earlier_calls(tones):
    first = tonefit.analyze(tones(300), 1000).to_pandas()
    tonefit.analyze(tones(777, seed=1), 1000, damped=True)
    assert tonefit.analyze(tones(300), 1000).to_pandas().equals(first)


@pytest.mark.skipif(sys.platform != "linux", reason="forking a process that has threads is for Linux only")
def test_a_forked_child_works_after_its_parent_did(tones):
    x = tones(1000)
    expected = esprit(x)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(esprit, [x, x]).get(PATIENCE) == [expected, expected]


@pytest.mark.parametrize("threads", [1, 2])
def test_other_threads_run_during_a_batch_and_ctrl_c_stops_it(threads):
    # The batch would take days. The timer's thread can speak only if the batch has let go of the GIL.
    script = f"""
import signal, threading, numpy, tonefit
signal.signal(signal.SIGINT, signal.default_int_handler)
endless = numpy.broadcast_to(1.0, 10**13)
try:
    threading.Timer(0.5, print, ["running"], dict(flush=True)).start()
    tonefit.analyze(endless, 1, frame=4096, threads={threads})
except KeyboardInterrupt:
    print(tonefit.analyze(endless[:100], 1).amplitude[0].round(9))
"""
    child = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)
    with child, ThreadPoolExecutor(1) as reader:
        try:
            assert reader.submit(child.stdout.readline).result(PATIENCE) == "running\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=PATIENCE)[0] == "1.0\n"
        finally:
            child.kill()
