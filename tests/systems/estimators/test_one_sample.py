"""The direct solution for one sample, beside propagation, which serves any system."""

import numpy as np
import pytest

from resamp.systems.estimators.one_sample import OneSample
from resamp.systems.functional import Functional

SAMPLES = {
    "clock": [1e9 + 0.1, 1e9 + 0.1, 1e9 + 0.7],
    "ties": np.arange(90.0) ** 2 % 37,
    "tallied": np.arange(300.0) % 3,
}


@pytest.mark.parametrize("is_mean", [True, False])
@pytest.mark.parametrize("name", SAMPLES)
def test_it_agrees_with_propagation(estimation, name, is_mean):
    values = np.unique(SAMPLES[name])
    thresholds = np.array([values[0] - 1, values[0], values[-2], values[-1]])
    functional = Functional() if is_mean else Functional(thresholds, (False, False, True, False))
    averages = estimation("x", {"x": SAMPLES[name]}).averages
    direct, general = averages.solve(functional), averages.solver.solve(functional)
    assert isinstance(direct, OneSample)
    weights = {"x": np.random.default_rng(0).random((len(values), len(functional)))}
    assert direct.estimate == pytest.approx(general.estimate, rel=1e-15)
    assert np.ravel(direct.moments["x"]) == pytest.approx(np.ravel(general.moments["x"]))
    assert direct.influence()["x"] == pytest.approx(general.influence()["x"])
    assert direct.evaluate(weights) == pytest.approx(general.evaluate(weights), rel=1e-15)
    (value, slopes), (same, others) = direct.tangent(weights), general.tangent(weights)
    assert value == pytest.approx(same, rel=1e-15)
    assert np.diff(slopes["x"], axis=0) == pytest.approx(np.diff(others["x"], axis=0))
    (means, variances), (wanted, spreads) = (
        each.replicates(np.random.default_rng(0), 400, True) for each in (direct, general)
    )
    assert means == pytest.approx(wanted, rel=1e-14)
    assert variances == pytest.approx(spreads)
    assert ((variances == 0) == (spreads == 0)).all()


def test_values_that_differ_only_by_rounding_have_no_spread(estimation):
    made = estimation("x", {"x": [0.3, 0.1 + 0.2, 0.3]})
    assert made.model(Functional()).fit().se[0] == 0
