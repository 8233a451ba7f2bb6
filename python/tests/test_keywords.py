import runpy
from pathlib import Path

import pytest

import tonefit
from tonefit import _options


def test_the_types_are_those_of_the_engines_table():
    script = runpy.run_path(str(Path(__file__).parents[1] / "write_options.py"))
    assert script["TARGET"].read_text(encoding="utf-8") == script["source"](), "run python/write_options.py"


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (tonefit.analyze, _options.Options),
        (tonefit.analyze_file, _options.FileOptions),
        (tonefit.distortion, _options.DistortionOptions),
        (tonefit.read, _options.ReadOptions),
    ],
)
def test_help_has_an_entry_for_each_keyword(function, options):
    assert options.__optional_keys__ <= set(function.__doc__.splitlines())


def test_read_refuses_the_keywords_of_an_analysis():
    for keyword in _options.FileOptions.__optional_keys__ - _options.ReadOptions.__optional_keys__:
        with pytest.raises(TypeError, match=keyword):
            tonefit.read("no such file", **{keyword: 1})
