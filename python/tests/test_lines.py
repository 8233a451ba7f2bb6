import pickle
import wave

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import tonefit
import tonefit.dask

OPTIONS = {"frame": "500ms", "period": "10s"}
FLAGS = ["--frame", "500ms", "--period", "10s"]


def hum(start, seconds):
    """50.2 Hz throughout and 123.4 Hz from 100 s on, at 1 kHz in noise."""
    t = start + np.arange(seconds * 1000) / 1000
    noise = 0.1 * np.random.default_rng(start).standard_normal(len(t))
    return 0.1 * np.cos(2 * np.pi * 50.2 * t) + 0.05 * (t >= 100) * np.cos(2 * np.pi * 123.4 * t) + noise


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Minutes 0, 1, 2 and 5 of an hour, and a broken file."""
    folder = tmp_path_factory.mktemp("lines")
    for minute in (0, 1, 2, 5):
        with wave.open(str(folder / f"20240601_03{minute:02}00.wav"), "wb") as file:
            file.setparams((1, 2, 1000, 0, "NONE", ""))
            file.writeframes((32767 * hum(60 * minute, 60)).astype("<i2").tobytes())
    (folder / "20240601_030300.wav").write_bytes(b"RIFF")
    return folder


def test_samples_give_their_lines_with_history_and_spectrum():
    found = tonefit.lines(hum(0, 200), 1000, **OPTIONS)
    assert list(found.line) == [1, 2] and (found.frame, found.period) == (0.5, 10)
    assert np.all(np.abs(found.frequency - [50.2, 123.4]) < 4 * found.frequency_sd)
    assert np.all(np.abs(found["amplitude"] - [0.1, 0.05]) < 4 * found.amplitude_sd)
    assert np.isnan(found.change_db[0]) and found.change_time[1] == 100
    assert list(found.history.present) == [1] * 20 + [0] * 10 + [1] * 10
    assert np.median(found.spectrum.noise_density) == pytest.approx(2 * 0.1**2 / 1000, rel=0.03)
    assert "frequency [Hz]" in repr(found) and "251 rows" in repr(found.spectrum)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(found)).history.to_pandas(), found.history.to_pandas())


def test_noise_gives_no_row():
    found = tonefit.lines(np.random.default_rng(0).standard_normal(50_000), 1000)
    assert len(found) == len(found.history) == len(found.to_pandas()) == 0
    assert "0 rows" in repr(found)


def test_files_give_the_rows_of_the_program(archive, assert_as_program, tmp_path):
    with pytest.warns(tonefit.TonefitWarning, match="030300.wav"):
        found = tonefit.lines(archive, **OPTIONS)
    assert_as_program(found.to_pandas(), archive, *FLAGS, command="lines", exit_code=1)
    assert found.change_date[1] == np.datetime64("2024-06-01T03:01:40")
    for name in ("history", "spectrum"):
        flags = [*FLAGS, "-o", tmp_path / "lines.csv", f"--{name}", "-"]
        assert_as_program(getattr(found, name).to_pandas(), archive, *flags, command="lines", exit_code=1)


@pytest.mark.parametrize("has_cluster", [False, True])
def test_dask_gives_the_same_bits(archive, has_cluster, request):
    with pytest.warns(tonefit.TonefitWarning):
        expected = tonefit.lines(archive, **OPTIONS, series=True)
    if has_cluster:
        request.addfinalizer(Client(request.getfixturevalue("cluster")).close)
    with pytest.warns(tonefit.TonefitWarning, match="030300.wav") as caught:
        found = tonefit.dask.lines(archive, **OPTIONS, series=True, blocksize="30kB")
    assert sum(warning.category is tonefit.TonefitWarning for warning in caught) == 1
    for one, other in ((found, expected), (found.history, expected.history), (found.spectrum, expected.spectrum)):
        pd.testing.assert_frame_equal(one.to_pandas(), other.to_pandas(), check_exact=True)


def test_the_envelope_shows_a_modulation_and_its_family():
    t = np.arange(200_000) / 8000
    depth = sum(0.1 * np.cos(2 * np.pi * 31.7 * k * t) for k in range(1, 6))
    samples = (1 + depth) * np.cos(2 * np.pi * 2000 * t) + 0.3 * np.random.default_rng(1).standard_normal(len(t))
    found = tonefit.lines(samples, 8000, frame="1s", envelope=(1500, 2500), band=(0, 200), series=True)
    assert list(found.harmonic) == [1, 2, 3, 4, 5]
    assert found.fundamental == pytest.approx(31.7, abs=0.01) and found.amplitude == pytest.approx(0.1, rel=0.1)


def test_wrong_options_and_inputs_are_named(tmp_path):
    with pytest.raises(TypeError, match="hop"):
        tonefit.lines(hum(0, 10), 1000, hop=100)
    with pytest.raises(TypeError, match="period"):
        tonefit.analyze(hum(0, 1), 1000, period="1s")
    with pytest.raises(ValueError, match=r"invalid period: .*`frame`"):
        tonefit.lines(hum(0, 10), 1000, frame="2s", period="1s")
    with pytest.raises(ValueError, match="invalid envelope"):
        tonefit.lines(hum(0, 10), 1000, envelope="auto")
    with pytest.raises(ValueError, match=r"even|grid"):
        tonefit.lines(hum(0, 1), times=np.sort(np.random.default_rng(0).random(1000)))
    with pytest.raises(ValueError, match="can be read") as caught:
        tonefit.lines(tmp_path / "absent.wav")
    assert "absent.wav" in caught.value.__notes__[0]
