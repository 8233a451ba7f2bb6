"""Prints a synthetic light curve: a star with two modes, measured a few times on each clear night of a season."""

import numpy as np

rng = np.random.default_rng(1)
nights = rng.choice(90, 45, replace=False)
days = np.sort(np.repeat(nights, 6) + rng.uniform(0, 0.3, 6 * len(nights)))
error = rng.uniform(0.004, 0.02, len(days))
modes = 0.1 * np.cos(2 * np.pi * 5.3172 * days) + 0.03 * np.cos(2 * np.pi * 6.8841 * days + 1)
print("MJD,magnitude,error")
for row in zip(60400 + days, 11.2 + modes + rng.normal(0, error), error, strict=True):
    print("{:.5f},{:.4f},{:.4f}".format(*row))
