import numpy as np
import pytest

import tonefit

T = np.arange(500) / 1000


def pair(seed):
    noise = 1e-3 * np.random.default_rng(seed).standard_normal(T.size)
    return np.cos(2 * np.pi * 50 * T + 0.3) + 0.7 * np.cos(2 * np.pi * 51.2 * T - 1) + noise


def test_the_rows_are_those_of_analyze():
    fit, result = tonefit.Fit(pair(1), 1000, damped=True), tonefit.analyze(pair(1), 1000, damped=True)
    assert len(fit) == 2
    for name in ("frequency", "amplitude", "phase", "decay", "frequency_sd", "phase_sd", "decay_sd", "status"):
        np.testing.assert_array_equal(getattr(fit, name), result[name])


def test_the_covariance_is_the_scatter_of_a_close_pair():
    fits = [tonefit.Fit(pair(seed), 1000, tones=2, band=(1, None)) for seed in range(300)]
    seen = np.std([fit.frequency[1] - fit.frequency[0] for fit in fits])
    stated = np.mean([fit.sd({(1, "frequency"): 1, (0, "frequency"): -1}) for fit in fits])
    assert seen == pytest.approx(stated, rel=4 / np.sqrt(600))
    fit = fits[0]
    np.testing.assert_allclose(np.diag(fit.covariance("amplitude")), fit.amplitude_sd**2)
    np.testing.assert_allclose(fit.covariance("phase", "frequency"), fit.covariance("frequency", "phase").T)
    correlation = fit.covariance("phase", "frequency")[0, 1] / (fit.phase_sd[0] * fit.frequency_sd[1])
    assert correlation == pytest.approx(
        np.corrcoef([(f.phase[0], f.frequency[1]) for f in fits], rowvar=False)[0, 1], abs=0.2
    )
    assert np.isnan(fit.covariance("decay")).all()


def test_the_noise_spectrum_holds_the_variance_and_outlives_the_samples():
    samples = np.cos(0.3 * np.arange(8192)) + 0.1 * np.random.default_rng(1).standard_normal(8192)
    fit = tonefit.Fit(samples, 1000)
    samples[:] = 0
    frequency, density = fit.noise_spectrum()
    assert frequency[-1] == 500 and density.mean() * 500 == pytest.approx(0.01, rel=0.12)


def test_the_course_of_a_complex_sweep_at_uneven_times():
    times = T + 3e-4 * np.sin(np.arange(T.size) ** 2) ** 2
    fit = tonefit.Fit(2 * np.exp(-2j * np.pi * (100 * times + 4 * times**2)), 1000, times=times)
    row = int(fit.amplitude.argmax())
    course = fit.course(row, [[0.125, 0.375], [-1, 1]])
    np.testing.assert_allclose(course.frequency, [[-101, -103], [np.nan, np.nan]], atol=0.05)
    assert fit.course(row - len(fit), 0.2).amplitude == pytest.approx(2, abs=0.02)


def test_what_cannot_be_given_is_refused():
    with pytest.raises(TypeError, match="frame"):
        tonefit.Fit(pair(1), 1000, frame=100)
    with pytest.raises(ValueError, match="default method"):
        tonefit.Fit(pair(1), 1000, method="peaks").covariance("phase")
    with pytest.raises(ValueError, match="none of frequency"):
        tonefit.Fit(pair(1), 1000).covariance("q")
    silence = tonefit.Fit(np.zeros(100, np.int16), 1)
    assert silence.covariance("phase").shape == (0, 0)
    with pytest.raises(IndexError):
        silence.course(0, 0.0)


def test_false_alarm_sets_how_often_noise_shows_a_tone():
    noise = np.random.default_rng(1).standard_normal(1000 * 64)
    frames = [(tonefit.analyze(noise, 1, frame=64, false_alarm=p).status != "empty").sum() for p in (0.1, 0.001)]
    assert 10 < frames[0] < 130 and frames[1] < 6
    with pytest.raises(ValueError, match="invalid false_alarm: `tones`"):
        tonefit.analyze(noise, 1, tones=1, false_alarm=0.1)
