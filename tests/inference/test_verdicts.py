import numpy as np
import pytest
from scipy import stats

from resamp.core.targets import Target
from resamp.inference.comparisons.contrasts import Contrast
from resamp.inference.comparisons.verdicts import decide
from resamp.inference.types import Quantity


def normal(difference, se=1.0, base=100.0):
    def limits(miss):
        return tuple(difference + sign * stats.norm.isf(miss) * se for sign in (-1, 1))

    def ratios(miss):
        return tuple(1 + limit / base for limit in limits(miss))

    mean = Quantity(Target("mean"))
    return Contrast(mean, base, base + difference, se, limits, ratios, "", {"a": se**2}, {"a": 50})


def verdicts(contrasts, margin=None):
    return [each.verdict for each in decide(contrasts, 0.95, margin)]


@pytest.mark.parametrize("seed", range(8))
def test_the_verdicts_are_those_of_holms_adjusted_p_values(seed):
    z = np.random.default_rng(seed).uniform(1.8, 3.2, 6) * [1, -1, 1, -1, 1, -1]
    p = 2 * stats.norm.sf(np.abs(z))
    adjusted = np.empty(6)
    adjusted[np.argsort(p)] = np.maximum.accumulate(np.sort(p) * np.arange(6, 0, -1))
    expected = np.where(adjusted > 0.05, "undecided", np.where(z > 0, "higher", "lower"))
    assert verdicts([normal(each) for each in z]) == list(expected)


def test_equivalence_takes_two_one_sided_tests_and_comes_before_a_sign():
    # The margin is 5, and a one-sided limit lies 1.645 from the estimate.
    found = [verdicts([normal(difference)], 0.05)[0] for difference in (0, 3.3, 3.4, -3.4)]
    assert found == ["equivalent", "equivalent", "higher", "lower"]
    assert verdicts([normal(0, se=3.1)], 0.05) == ["undecided"]


def test_what_is_needed_brings_the_limit_to_zero_or_within_the_margin():
    [decision] = decide([normal(1.0)], 0.95, None)
    assert decision.needed == {"a": np.ceil(50 * (1.96**2 - 1))}
    [decision] = decide([normal(0.0)], 0.95, 0.01)
    assert decision.needed == {"a": np.ceil(50 * (1.645**2 - 1))}
    assert decide([normal(0.0)], 0.95, None)[0].needed == {}


def test_nothing_is_forecast_from_a_difference_that_happens_to_be_near_zero():
    assert decide([normal(0.01)], 0.95, None)[0].needed == {}
