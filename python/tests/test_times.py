"""Samples at any times and of unequal worth, and the time axes of pandas."""

import datetime

import numpy as np
import pandas as pd
import pytest

import tonefit

RNG = np.random.default_rng(3)
TIMES = np.append(0, np.cumsum(RNG.exponential(1, 299))).round(6)


def wave(seconds, frequency=0.123):
    return np.cos(2 * np.pi * frequency * np.asarray(seconds) + 1)


def assert_wave(result, frequency=0.123):
    assert result.frequency == pytest.approx([frequency], rel=1e-7)
    assert result.phase == pytest.approx([1], abs=1e-5)


def test_times_may_be_in_any_order_and_a_band_may_lie_above_their_rate():
    shuffled = RNG.permutation(TIMES)
    assert_wave(tonefit.analyze(wave(shuffled, 3.3), times=shuffled + 100, band=(2, 5)), 3.3)
    assert_wave(tonefit.analyze({"at": TIMES, "x": wave(TIMES)}, times="at"))


def test_a_sample_with_a_large_deviation_hardly_counts():
    sigma = np.where(np.arange(300) % 3, 1e-4, 1.0)
    x = wave(TIMES) + sigma * RNG.standard_normal(300)
    result = tonefit.analyze(x, times=TIMES, sigma=sigma, band=(0.01, 0.5), top=1)
    assert abs(result.amplitude[0] - 1) < 5 * result.amplitude_sd[0] < 1e-4


def test_dates_and_durations_are_the_time_axis_wherever_pandas_holds_them():
    durations = pd.to_timedelta(TIMES, "s")
    dates = pd.Timestamp("2024-06-01 23:58", tz="Europe/Berlin") + durations
    x = wave(TIMES)
    for samples in (
        pd.Series(x, durations),
        pd.Series(x, dates),
        pd.Series(x, pd.Index(TIMES, name="Time")),
        pd.Series(x, dates.round("us").time),
        pd.DataFrame({"x": x, "when": dates.tz_localize(None)}),
        {"when": list(dates.round("us").to_pydatetime()), "x": x},
        {"after": [datetime.timedelta(seconds=time) for time in TIMES], "x": x},
    ):
        assert_wave(tonefit.analyze(samples))
    assert tonefit.analyze(pd.Series(x, dates), dates=True).to_pandas().date[0] == dates[0]


def test_a_gap_in_an_index_stays_open():
    hours = np.delete(np.arange(500), np.r_[100:107])
    series = pd.Series(wave(hours / 24, 1.9323), pd.period_range("2024-01-01", periods=500, freq="h")[hours])
    with pytest.warns(tonefit.TonefitWarning, match="skip 7 samples"):
        result = tonefit.analyze(series, time_unit="d")
    assert_wave(result, 1.9323)
    assert "cycles/d" in repr(result)


def test_a_rate_overrules_an_index_that_is_off_the_grid_or_has_holes():
    for index in (pd.to_timedelta(TIMES, "s"), pd.to_timedelta(np.where(TIMES > 0, np.arange(300), np.nan), "s")):
        with pytest.warns(tonefit.TonefitWarning, match="taken as evenly spaced"):
            assert_wave(tonefit.analyze(pd.Series(wave(np.arange(300)), index), rate=1))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"times": TIMES[1:]}, "299 times for 300 samples"),
        ({"times": np.where(TIMES > 0, TIMES, np.nan)}, "index 0"),
        ({"times": np.ones(300)}, "all equal"),
        ({"times": TIMES, "method": "esprit"}, "even times"),
        ({"time_unit": "d"}, "known unit"),
    ],
)
def test_times_that_cannot_be_used_are_refused_with_the_cause(keywords, words):
    with pytest.raises(ValueError, match=words):
        tonefit.analyze(wave(TIMES), **keywords)


def test_an_uneven_file_gives_the_same_rows_by_every_way(tmp_path, assert_as_program):
    path = tmp_path / "log.csv"
    pd.DataFrame({"time (s)": TIMES, "x": wave(TIMES) + 0.01 * RNG.standard_normal(300)}).to_csv(path, index=False)
    rows = tonefit.analyze_file(path, frame="1min", time_unit="min").to_pandas()
    assert_as_program(rows, path, "--frame", "1min", "--time-unit", "min")
    recording = tonefit.read(path)
    assert tonefit.analyze(recording, frame="1min", time_unit="min").frequency == pytest.approx(rows.frequency.values)
    part = TIMES[(TIMES >= 60) & (TIMES < 90)]
    assert tonefit.read(path, start="1min", length="30s").times == pytest.approx(part - part[0])


def test_a_polars_column_keeps_its_zone():
    pl = pytest.importorskip("polars")
    dates = np.datetime64("2024-06-01T23:00") + (1e6 * TIMES).round().astype("m8[us]")
    frame = pl.DataFrame({"when": dates, "x": wave(TIMES)})
    zoned = frame.with_columns(pl.col("when").dt.replace_time_zone("Europe/Berlin"))
    for samples, start in (frame, "2024-06-01T23:00"), (zoned, "2024-06-01T21:00Z"):
        result = tonefit.analyze(samples, dates=True)
        assert_wave(result)
        assert result.to_pandas()["date"][0] == pd.Timestamp(start)


def test_the_time_coordinate_of_xarray_is_the_time_axis_on_any_dimension():
    xr = pytest.importorskip("xarray")
    x, dates = wave(TIMES), pd.Timestamp("2024-06-01") + pd.to_timedelta(TIMES, "s")
    dated = xr.DataArray(x, {"when": dates})
    for samples in (
        dated,
        dated.to_dataset(name="x").assign(depth=5.0),
        xr.DataArray(x, {"time": TIMES}),
        xr.DataArray(x, {"time": ("time", 1000 * TIMES, {"units": "ms"})}),
        xr.DataArray(x, {"taken": ("k", TIMES / 60, {"units": "minutes since 2024-06-01"})}, "k"),
    ):
        assert_wave(tonefit.analyze(samples))
    assert tonefit.analyze(dated, dates=True).date[0] == dates[0]
    assert_wave(tonefit.analyze(xr.DataArray(x, {"at": TIMES}), times="at"))
    rows = tonefit.analyze(xr.DataArray([x, 2 * x], {"probe": ["a", "b"], "time": dates}))
    assert list(rows.channel) == ["a", "b"]
    assert rows.amplitude == pytest.approx([1, 2])
    with pytest.raises(ValueError, match="'months'"):
        tonefit.analyze(xr.DataArray(x, {"time": ("time", TIMES, {"units": "months"})}))


def test_a_files_time_column_may_be_named_and_its_markers_may_be_text(tmp_path):
    cells = ["--" if k == 5 else -99 if k == 9 else value for k, value in enumerate(wave(TIMES))]
    (path := tmp_path / "x.csv").write_text("x,at\n" + "".join(map("{},{}\n".format, cells, TIMES)))
    for column in "at", 2:
        assert_wave(tonefit.analyze_file(path, time_column=column, missing=["--", -99]))
    marked = wave(TIMES)
    marked[[5, 9]] = -99.9, 7
    assert_wave(tonefit.analyze(marked, times=TIMES, missing=[-99.9, 7]))
    with pytest.raises(ValueError, match="arrays hold no text"):
        tonefit.analyze(marked, missing="--")


def test_a_joined_residual_has_missing_samples_for_a_pause(tmp_path):
    for second in 0, 30:
        np.save(tmp_path / f"20240601_2100{second:02}.npy", wave(np.arange(200)))
    residual = tonefit.analyze_file(tmp_path, rate=100, join=True, residual=True).residual
    assert np.array_equal(np.isnan(residual), np.repeat([False, True, False], [200, 2800, 200]))
