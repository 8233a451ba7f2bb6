"""Known frequencies, harmonics, chirps, shared modes and distortion."""

import numpy as np
import pytest

import tonefit
from tonefit.dask import analyze_files, distortion_files


@pytest.fixture
def channels(tmp_path, tones):
    path = tmp_path / "x.npy"
    np.save(path, np.column_stack([tones(1000), tones(1000, seed=1) ** 3]))
    return path


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"frequencies": np.array([50.2, 60]), "max_tones": 0}, "--frequencies 50.2,60 --max-tones 0"),
        ({"harmonics": 3, "fundamental": 50}, "--harmonics 3 --fundamental 50"),
        ({"chirp": True, "origin": "middle"}, "--chirp --origin middle"),
        ({"method": "peaks", "columns": "+kind,prominence_db"}, "--method peaks --columns +kind,prominence_db"),
        ({"shared": True, "damped": True, "columns": "tone,q,q_sd"}, "--shared --damped --columns tone,q,q_sd"),
    ],
)
def test_what_is_known_gives_the_rows_of_the_program(channels, assert_as_program, keywords, words):
    rows = tonefit.analyze_file(channels, rate=1000, frame=250, **keywords).to_pandas()
    assert_as_program(rows, channels, "--rate", 1000, "--frame", 250, *words.split())
    lazy = analyze_files(channels, rate=1000, frame=250, blocksize=5000, **keywords).compute()
    assert_as_program(lazy, channels, "--rate", 1000, "--frame", 250, *words.split())


def test_the_cap_warns_once_and_a_known_count_wins_over_it(tones):
    with pytest.warns(tonefit.TonefitWarning, match="raise `max_tones` from 1") as caught:
        assert "capped" in tonefit.analyze(tones(4000), 1000, frame=250, max_tones=1).status
    assert len(caught) == 1
    with pytest.warns(tonefit.TonefitWarning, match="`tones` wins over `max_tones`"):
        assert len(tonefit.analyze(tones(1000), 1000, tones=2, max_tones=1)) == 2


def test_distortion_is_that_of_the_harmonics_and_the_noise():
    angle = 0.4567 * np.arange(8000)
    x = 3 + np.cos(angle) + 0.01 * np.cos(3 * angle) + np.random.default_rng(0).normal(0, 1e-3 / np.sqrt(2), 8000)
    result = tonefit.distortion(x, 1000, full_scale=4)
    assert [*result.thd_db, *result.sfdr_db, *result.snr_db] == pytest.approx([-40, 40, 60], abs=0.3)
    assert result.enob == pytest.approx((result.sinad_db + 20 * np.log10(2 / result.amplitude) - 1.76) / 6.02)
    assert "sinad_db" in repr(result)
    with pytest.raises(ValueError, match="invalid damped"):
        tonefit.distortion(x, 1000, damped=True)


def test_distortion_of_files_gives_the_rows_of_the_program(channels, assert_as_program):
    one = tonefit.distortion_file(channels, rate=1000, frame=500).to_pandas()
    for rows in (one, distortion_files(channels, rate=1000, frame=500, blocksize=5000).compute()):
        assert_as_program(rows, channels, "--rate", 1000, "--frame", 500, command="distortion")
