"""Envelopes and families, on the bearing of the recipe."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import tonefit
from tonefit.dask import analyze_files

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "bearing.py"))


def test_the_fault_is_a_family_with_the_shafts_sidebands():
    rows = tonefit.analyze(EXAMPLE["vibration"](3), EXAMPLE["RATE"], envelope="auto", series=True, band=(0, 600))
    assert rows.envelope_low[0] < EXAMPLE["RESONANCE"] < rows.envelope_high[0]
    for harmonic, sideband in [(1, -1), (1, 0), (1, 1), (2, -1), (2, 0), (2, 1)]:
        row = np.argmin(abs(rows.frequency - harmonic * EXAMPLE["FAULT"] - sideband * EXAMPLE["SHAFT"]))
        assert (rows.harmonic[row], rows.sideband[row]) == (harmonic, sideband)
        assert rows.fundamental[row] == pytest.approx(EXAMPLE["FAULT"], abs=0.02)
    assert "fundamental [Hz]" in repr(rows)


@pytest.mark.parametrize(("envelope", "text"), [("auto", "auto"), ((7500, "10.5k"), "7500:10500")])
def test_files_give_the_rows_of_the_program(tmp_path, assert_as_program, envelope, text):
    EXAMPLE["write"](path := str(tmp_path / "bearing.wav"), 2)
    keywords = {"frame": "500ms", "envelope": envelope, "series": True, "tracks": True, "band": (0, 600)}
    for rows in (
        tonefit.analyze_file(path, **keywords).to_pandas(),
        analyze_files(path, blocksize=60_000, **keywords).compute(),
    ):
        assert_as_program(rows, path, "--frame", "500ms", "--envelope", text, "--series", "--tracks", "--band", "0:600")


@pytest.mark.parametrize(
    "keywords", [{"envelope": (200, 100)}, {"envelope": "wide"}, {"envelope": (600, 700)}, {"envelope": 5}]
)
def test_a_bad_band_is_refused_by_name(tones, keywords):
    with pytest.raises(ValueError, match=r"invalid `?envelope"):
        tonefit.analyze(tones(2000), 1000, **keywords)
