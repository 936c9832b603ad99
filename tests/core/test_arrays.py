import numpy as np
import pytest

from resamp.core.arrays import distinct, empirical_quantile

RNG = np.random.default_rng(0)
WHOLE = RNG.integers(-20, 90, 2000).astype(float)
KINDS = {
    "whole": WHOLE,
    "whole but for one": np.append(WHOLE, 0.5),
    "whole and an infinite one": np.append(WHOLE, np.inf),
    "clock readings": 1.7e15 + WHOLE,
    "wide": np.append(WHOLE, [1e308, -1e308]),
    "fractions": RNG.random(700).round(2),
    "in order": np.sort(RNG.random(700).round(2)),
    "one": np.ones(1),
    "none": np.ones(0),
}


@pytest.mark.parametrize("kind", KINDS)
def test_distinct_values_are_numpy_s(kind):
    wanted = np.unique(KINDS[kind], return_inverse=True, return_counts=True)
    for ours, theirs in zip(distinct(KINDS[kind]), wanted, strict=True):
        assert np.array_equal(ours, theirs)


def test_a_quantile_is_the_least_value_that_covers_its_share():
    values = RNG.permutation(25).astype(float)
    for percent in range(1, 101):
        least = min(each for each in values if 100 * (values <= each).sum() >= 25 * percent)
        assert empirical_quantile(values, percent / 100) == least
