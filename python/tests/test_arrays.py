import tracemalloc
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import tonefit


def numbers(result):
    return np.column_stack([result[column] for column in result.columns[2:-1]]).tobytes()


def test_tones_are_found_within_their_error_bars(tones):
    result = tonefit.analyze(tones(1000), rate=1000)
    assert list(result.status) == ["ok", "ok"]
    for column, truth in [("frequency", [50.2, 123.4]), ("amplitude", [1, 0.25]), ("phase", [1, -2])]:
        assert np.all(abs(result[column] - truth) < 4 * result[f"{column}_sd"])
    # The Cramér–Rao bound of a lone tone.
    assert result.frequency_sd[0] == pytest.approx(0.01 * np.sqrt(24 / 1000**3) * 1000 / (2 * np.pi), rel=0.3)


def test_a_complex_tone_has_a_sign_and_a_decay():
    t = np.arange(64) / 100
    result = tonefit.analyze(2 * np.exp((-3 - 2j * np.pi * 12.5) * t + 0.5j), 100, damped=True)
    found = np.concatenate([result.frequency, result.amplitude, result.phase, result.decay])
    assert found == pytest.approx([-12.5, 2, 0.5, 3], rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "pencil"])
def test_a_derivative_gives_a_frequency_above_the_rate(method):
    omega = 2 * np.pi * 1234
    y = np.exp(1j * omega * np.arange(15) / 100)
    real = tonefit.analyze(y.real, 100, second_derivative=-(omega**2) * y.real, method=method)
    named = tonefit.analyze({"y": y, "dy": 1j * omega * y}, 100, first_derivative="dy", method=method)
    assert [*real.frequency, *named.frequency] == pytest.approx([1234, 1234], rel=1e-10)


def in_a_record(x):
    records = np.zeros(len(x), dtype=[("flag", "u1"), ("x", x.dtype), ("rest", "u1", 7)])
    records["x"] = x
    return records["x"]


@pytest.mark.parametrize("kind", [1, 1j])
@pytest.mark.parametrize(
    "disguise",
    [
        lambda x: x.tolist(),
        lambda x: x.astype(np.complex64 if np.iscomplexobj(x) else np.float32),
        lambda x: x.astype(x.dtype.newbyteorder()),
        lambda x: x if np.iscomplexobj(x) else x.astype(np.int16),
        lambda x: np.repeat(x, 3)[::3],
        lambda x: x[::-1].copy()[::-1],
        lambda x: np.frombuffer(x.tobytes(), x.dtype),
        lambda x: x[None, :],
        lambda x: x[:, None],
        lambda x: np.rec.fromarrays([x, x.real])["f0"],
        in_a_record,
        pd.Series,
    ],
)
def test_type_and_layout_change_nothing(tones, disguise, kind):
    x = np.round(1000 * tones(200)) * kind
    assert numbers(tonefit.analyze(disguise(x), 1000)) == numbers(tonefit.analyze(x, 1000))


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_a_strided_array_is_not_copied(tones, dtype):
    x = tones(400_000).astype(dtype)[::2]
    tonefit.analyze(x, 1000, length=100)
    tracemalloc.start()
    tonefit.analyze(x, 1000, length=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10


def test_masked_marked_and_nan_samples_are_all_missing(tones):
    x, gone = tones(300), np.arange(300) % 7 == 0
    expected = numbers(tonefit.analyze(np.where(gone, np.nan, x), 1000))
    assert numbers(tonefit.analyze(np.ma.array(x, mask=gone), 1000)) == expected
    assert numbers(tonefit.analyze(np.where(gone, -999, x), 1000, missing=-999)) == expected


def test_columns_are_channels(tones):
    table = pd.DataFrame({"u": tones(200), "i": 2 * tones(200, seed=1)})
    assert list(tonefit.analyze(table, 1000, top=1).channel) == ["u", "i"]
    assert list(tonefit.analyze(table.to_numpy(), 1000, top=1).channel) == ["1", "2"]
    assert numbers(tonefit.analyze(table.to_numpy(), 1000, channel=2)) == numbers(tonefit.analyze(table["i"], 1000))
    for iq in ["u,i", ("u", "i"), ["u,i"], [("u", "i")]]:
        assert numbers(tonefit.analyze(table, 1000, iq=iq)) == numbers(tonefit.analyze(table.u + 1j * table.i, 1000))


def test_a_wide_array_is_probably_the_wrong_way_round(tones):
    with pytest.warns(tonefit.TonefitWarning, match=r"20 samples of 30 channels.*samples\.T"):
        tonefit.analyze(tones(600).reshape(20, 30), 1000)


@pytest.mark.parametrize("frame", [250, np.int32(250), 250.0, "250ms", timedelta(seconds=0.25)])
def test_frames_are_counted_and_timed(tones, frame):
    result = tonefit.analyze(tones(1100), "1k", frame=frame, band=(None, 100), top=1, hop=None)
    assert (list(result.frame), list(result.time)) == ([0, 1, 2, 3], [0, 0.25, 0.5, 0.75])
    assert result.notes == ["samples: the last 100 samples fill no frame and are left out"]


def test_a_bad_frame_costs_only_itself(tones):
    x = tones(300)
    x[100:200] = np.nan
    with pytest.warns(tonefit.TonefitWarning, match="frame 1 .* too few usable samples") as caught:
        result = tonefit.analyze(x, 1000, frame=100, top=1)
    assert list(result.status) == ["ok", "failed", "ok"]
    assert caught[0].filename == __file__


def test_without_a_rate_frequencies_are_per_sample(tones):
    with pytest.warns(tonefit.TonefitWarning, match="give one with `rate`"):
        assert tonefit.analyze(tones(500), top=1).frequency == pytest.approx([0.0502], abs=1e-5)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([], "no samples"),
        (np.zeros((0, 3)), "no samples"),
        ({}, "no channels"),
        (np.full(50, np.nan), "too few usable samples"),
        (np.array([1, np.inf] * 25), "not finite at index 1"),
        (1.5, r"shape is \(\)"),
        (np.zeros((4, 4, 4)), r"shape is \(4, 4, 4\)"),
        ("mains.wav", "use analyze_file"),
        ([None, 1.0], "numbers were expected"),
        ({"a": np.zeros(20), "b": np.zeros(30)}, '"b" has 30 samples'),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(ValueError, match=message):
        tonefit.analyze(samples, 1000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": 0}, "invalid rate"),
        ({"rate": np.nan}, "invalid rate"),
        ({"frame": 0.5}, "invalid frame"),
        ({"frame": -1}, "invalid frame"),
        ({"frame": 101}, "100 samples, less than one frame of 101; give a shorter `frame`"),
        ({"hop": 10}, "invalid hop: .* give `frame` too"),
        ({"tones": -1}, "invalid tones: -1 is not a count"),
        ({"max_tones": 5000}, "invalid max_tones"),
        ({"threads": 0}, "invalid threads"),
        ({"band": (60, 40)}, "invalid band"),
        ({"band": 50}, "invalid band"),
        ({"method": "fft"}, "invalid method"),
        ({"damped": "no"}, "invalid damped"),
        ({"iq": (1, 2, 3)}, "invalid iq"),
        ({"channel": []}, "invalid channel"),
        ({"channel": "a --rate"}, 'no channel "a --rate"'),
        ({"derivative": np.zeros(100)}, "`first_derivative` or `second_derivative`"),
        ({"first_derivative": np.zeros(99)}, "has 99 samples"),
        ({"first_derivative": np.zeros(100, complex)}, "both be real, or both complex"),
    ],
)
def test_bad_options_are_refused_by_name(tones, options, message):
    with pytest.raises(ValueError, match=message):
        tonefit.analyze(tones(100), **{"rate": 1000, **options})


@pytest.mark.parametrize("keyword", ["frames", "encoding"])
def test_an_unknown_keyword_is_not_ignored(tones, keyword):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{keyword}'"):
        tonefit.analyze(tones(100), 1000, **{keyword: "utf-8"})
