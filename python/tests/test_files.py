import re
import wave

import numpy as np
import pytest

import tonefit
from tonefit._options import FileOptions


@pytest.fixture
def stereo(tmp_path, tones):
    samples = np.round(np.column_stack([tones(1050), tones(1050, seed=1) / 2]) * 20_000).astype("<i2")
    path = tmp_path / "stereo.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, 1000, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    return path, samples / 32768


def test_the_keywords_are_the_programs_options(program):
    options = program("analyze", "--help").decode().split("Examples:")[0]
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", options, re.MULTILINE))
    of_output = {"format", "output", "output-dir", "plot", "quiet", "help"}
    assert {flag.replace("-", "_") for flag in flags - of_output} == FileOptions.__optional_keys__


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"frame": "200ms", "hop": 150, "start": 30, "length": "0.9s", "top": 1},
        {"channel": 2, "tones": 3, "damped": True, "rate": "48k"},
        {"iq": "1,2", "band": "-100:0", "max_tones": 3},
        {"frame": 400, "method": "esprit", "phase": "sine", "degrees": True},
        {"frame": 99, "method": "pencil", "derivative": "finite-difference:6", "tones": 2},
        {"frame": 256, "method": "ipdft", "threads": 3},
    ],
)
def test_rows_are_the_programs(stereo, assert_as_program, options):
    path, _ = stereo
    flags = [f"--{name.replace('_', '-')}{'' if value is True else f'={value}'}" for name, value in options.items()]
    assert_as_program(tonefit.analyze_file(path, **options).to_pandas(), path, *flags)
    recording = tonefit.read(path)
    assert_as_program(tonefit.analyze(recording, **options).to_pandas(), path, *flags)


def test_a_derivative_is_named_by_its_channel(tmp_path, program, assert_as_program):
    path = tmp_path / "table-1.csv"
    program("synth", "--paper", "real", "-o", path)
    result = tonefit.analyze_file(path, second_derivative="ddx")
    assert len(result) == 10
    assert_as_program(result.to_pandas(), path, "--second-derivative", "ddx")


def test_read_gives_the_samples_and_the_rate(stereo):
    path, samples = stereo
    recording = tonefit.read(path)
    assert (list(recording), recording.rate, recording.time_unit) == (["1", "2"], 1000, "s")
    assert np.array_equal(recording.samples, samples)
    assert "1000 Hz, 1050 samples of '1', '2'" in repr(recording)
    assert np.array_equal(tonefit.read(path, channel=2, start="100ms", length=50).samples, samples[100:150, 1])
    with pytest.raises(ValueError, match="`start` is at sample 1050, but there are 1050"):
        tonefit.read(path, start=1050)
    with pytest.raises(ValueError, match=r'no channel "3" among \["1", "2"\]'):
        tonefit.read(path, channel=3)


def test_read_takes_the_options_of_a_table(tmp_path):
    path = tmp_path / "scope.csv"
    path.write_bytes("n;Höhe (µm)\n1;0,5\n2;-99\n3;1,5\n".encode("latin1"))
    options = {"decimal": ",", "separator": ";", "encoding": "latin1", "date_order": "dmy", "segment": 1}
    recording = tonefit.read(path, time_column=False, missing=-99, **options)
    assert (recording.units, recording.rate) == ({"n": None, "Höhe": "µm"}, None)
    assert np.array_equal(recording["höhe"], [0.5, np.nan, 1.5], equal_nan=True)


def test_raw_complex_samples_are_read_as_told(tmp_path):
    samples = np.exp(1j * np.arange(300_000)).astype("<c8")
    samples.tofile(tmp_path / "capture.bin")
    assert np.array_equal(tonefit.read(tmp_path / "capture.bin", input_format="cf32").samples, samples)


@pytest.mark.parametrize("function", [tonefit.read, tonefit.analyze_file])
def test_a_bad_file_raises_or_warns_by_name(stereo, tmp_path, function):
    with pytest.raises(FileNotFoundError, match=r"absent --rate\.wav"):
        function(tmp_path / "absent --rate.wav")
    (tmp_path / "bad.csv").write_text("x\n" + "1\n2\n" * 20 + "oops\n3\n4\n")
    with pytest.raises(ValueError, match=r'bad\.csv:42: .*"oops"'):
        function(tmp_path / "bad.csv", rate=1)
    path, _ = stereo
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.warns(tonefit.TonefitWarning, match=r"stereo\.wav: .*cut off"):
        function(path)
