import pickle
from datetime import datetime, timezone

import dask
import dask.array
import matplotlib
import numpy as np
import pandas as pd
import pytest

import tonefit
from tonefit.dask import analyze_files

matplotlib.use("Agg")

OPTIONS = {"rate": 1000, "frame": "700ms", "hop": "500ms", "dates": True, "tracks": True}
FLAGS = ("--rate", 1000, "--frame", "700ms", "--hop", "500ms", "--dates", "--tracks")


@pytest.fixture
def archive(tmp_path, monkeypatch, tones):
    """Four files of 10 s, of which three abut. Their names are not in the order of their dates."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    signal = tones(70_000)
    for name, second in zip("dbca", (0, 10, 20, 50), strict=True):
        np.save(f"data/{name}_20240601T0300{second:02}Z.npy", signal[1000 * second :][:10_000] + 0.5)
    return "data"


def test_joined_files_give_the_programs_rows(archive, assert_as_program):
    result = tonefit.analyze_file(archive, join=True, **OPTIONS)
    assert_as_program(result.to_pandas(), archive, "--join", *FLAGS)
    assert result.date[-1] == np.datetime64("2024-06-01T03:00:59") and str(result.to_pandas().date.dt.tz) == "UTC"
    assert np.isnan(result.track[0]) and "date [UTC]" in repr(result)
    assert result.plot().get_xlabel() == "date [UTC]"


@pytest.mark.parametrize("join", [False, True])
def test_dask_gives_the_programs_dates_and_tracks_from_any_tasks(archive, assert_as_program, join):
    rows = analyze_files(archive, join=join, blocksize=30_000, **OPTIONS)
    assert rows.npartitions > 8
    found = rows.compute(scheduler="threads")
    assert found.dtypes["date"] == rows.dtypes["date"] and found.dtypes["track"] == rows.dtypes["track"]
    assert_as_program(found, archive, *["--join"] * join, *FLAGS)


def test_a_broken_file_is_a_warning_and_a_seam(archive, assert_as_program):
    with open("data/b_20240601T030010Z.npy", "wb") as file:
        file.write(b"\x93NUMPY")
    with pytest.warns(tonefit.TonefitWarning, match="data/b_2024"):
        rows = analyze_files(archive, join=True, blocksize=50_000, columns=["track", "time"], **OPTIONS)
    assert_as_program(rows.compute(), archive, "--join", "--columns", "track,time", *FLAGS, exit_code=1)


def test_a_tracker_links_rows_in_pieces_and_survives_pickling(tones):
    linked = tonefit.analyze(tones(5000), 1000, frame=500, tracks=True)
    rows, tracker = linked.to_pandas().drop(columns="track"), tonefit.Tracker()
    first = tracker.link(rows[rows.frame < 4], 0.5)
    second = pickle.loads(pickle.dumps(tracker)).link(rows[rows.frame >= 4], 0.5)
    np.testing.assert_array_equal(np.r_[first, second], linked.track)


def test_a_start_may_be_a_date_and_a_span_numpys(archive):
    path, instant = "data/b_20240601T030010Z.npy", datetime(2024, 6, 1, 3, 0, 12, tzinfo=timezone.utc)
    for start in (instant, pd.Timestamp(instant), "2024-06-01T05:00:12+02:00", np.datetime64("2024-06-01T03:00:12")):
        result = tonefit.analyze_file(path, rate=1000, start=start, frame=np.timedelta64(4000, "ms"))
        assert set(result.time) == {2.0, 6.0}
        recording = tonefit.read(path, rate=1000, start=start)
        assert recording.start == "2024-06-01T03:00:12Z" and len(recording.samples) == 8000
    assert tonefit.analyze(recording, dates=True).date[0] == np.datetime64("2024-06-01T03:00:12")


def test_the_residual_is_the_samples_less_the_model(tones):
    samples = np.column_stack([tones(3000), tones(3000, 1)])
    result = tonefit.analyze(samples, 1000, frame=1000, hop=500, model=True, residual=True)
    np.testing.assert_allclose(result.model + result.residual, samples, atol=1e-12)
    assert 0.009 < result.residual.std() < 0.011


def test_a_mask_survives_dask(tones):
    masked = np.ma.masked_array(tones(1000), np.arange(1000) % 10 == 0)
    masked.data[::10] = 1e6
    lazy = dask.array.from_array(masked, chunks=300)
    np.testing.assert_array_equal(tonefit.analyze(lazy, 1000).frequency, tonefit.analyze(masked, 1000).frequency)


@pytest.mark.parametrize("kind", [">f4", "f2", ">c8"])
def test_a_marker_is_rounded_as_the_samples_were(tones, kind):
    samples = tones(1000).astype(kind)
    samples[::10] = -999.9
    assert tonefit.analyze(samples, 1000, missing=-999.9).residual_rms[0] < 0.02
