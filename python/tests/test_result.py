import doctest
import io
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import tonefit
from tonefit._table import _with_error

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_packages_example_runs():
    assert doctest.testmod(tonefit) == (0, 8)


def test_every_column_is_an_array_of_one_length(tones):
    result = pickle.loads(pickle.dumps(tonefit.analyze(tones(1000), 1000, frame=250, tones=2)))
    table = result.to_pandas()
    assert tuple(table.columns) == result.columns
    for column in result.columns:
        assert isinstance(result[column], np.ndarray) and result[column].shape == (len(result),)
        assert list(table[column]) == pytest.approx(list(getattr(result, column)), nan_ok=True)
    with pytest.raises(KeyError, match="no column 'notes'"):
        result["notes"]


def test_repr_has_units_and_error_bars_and_is_short(tones):
    _, titles, first, _ = repr(tonefit.analyze(tones(1000), 1000)).splitlines()
    assert titles.split()[:2] == ["frequency", "[Hz]"] and first.split()[1] == "±"
    lines = repr(tonefit.analyze(tones(10_000), 1000, frame=100, band=(40, 60), top=1)).splitlines()
    assert lines[0] == "tonefit.Result: 100 rows in 100 frames"
    assert len(lines) == 23 and "... 80 more rows" in lines
    assert repr(tonefit.analyze(np.zeros(50), 1)).endswith("empty")


@pytest.mark.parametrize(
    ("value", "deviation", "text"),
    [
        (50.200123, 0.00025, "50.20012 ± 0.00025"),
        (1.0, 0.001, "1.0000 ± 0.0010"),
        (2_400_123.4, 250.0, "2400123 ± 250"),
        (3.21e-9, 1.5e-10, "3.21e-09 ± 1.5e-10"),
        (0.5, np.nan, "0.5"),
        (0.0, 0.0, "0"),
        (np.nan, np.nan, ""),
    ],
)
def test_digits_follow_the_error_bar(value, deviation, text):
    assert _with_error(value, deviation) == text


def test_one_frame_is_drawn_as_stems(tones):
    result = tonefit.analyze(tones(1000), 1000)
    ax = result.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("frequency [Hz]", "amplitude")
    assert np.array_equal(ax.lines[0].get_xydata(), np.column_stack([result.frequency, result.amplitude]))


def test_many_frames_are_drawn_against_time_with_a_panel_for_each_channel(tones):
    result = tonefit.analyze({"a $x^$": 5 + tones(1000), "silent": np.zeros(1000)}, 1000, frame=250, top=1)
    ax = result.plot()
    ax.figure.savefig(io.BytesIO(), format="png")
    assert [panel.get_title() for panel in ax.figure.axes[:2]] == ["channel a $x^$", "channel silent"]
    assert sorted(ax.collections[0].get_offsets()[:, 0]) == [0, 0.25, 0.5, 0.75]
    assert ax.get_ylim() == pytest.approx((50.2, 50.2), abs=0.1)
    assert result.plot("SILENT", ax=ax) is ax
    with pytest.raises(ValueError, match="give `channel`"):
        result.plot(ax=ax)


def test_only_numpy_is_needed_and_a_missing_extra_is_named():
    script = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "matplotlib", "dask", "distributed", "typing_extensions"]))
import tonefit
result = tonefit.analyze([1, 0, -1, 0] * 8, 4)
repr(result)
for use in (result.to_pandas, result.plot, lambda: __import__("tonefit.dask")):
    try:
        use()
    except ImportError as error:
        print(str(error).split()[-1])
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.split() == ['"tonefit[pandas]"', '"tonefit[plot]"', '"tonefit[dask]"']
