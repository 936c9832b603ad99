"""The shortcuts of the tail's diagnosis, against the long ways. The data are synthetic."""

import numpy as np
import pytest
from scipy import stats

from resamp.heavy_tails.diagnosis import diagnose, screen
from resamp.heavy_tails.generalized_pareto import fit_excesses


@pytest.mark.parametrize("shape", [-0.5, 0, 0.4, 1])
@pytest.mark.parametrize("size", [4, 10, 100, 1000])
def test_screening_finds_what_the_whole_diagnosis_does(shape, size):
    for values in stats.genpareto.rvs(shape, size=(5, size), random_state=size):
        quick, whole = screen(values), diagnose(values)
        assert quick.is_heavy == whole.is_heavy
        assert quick.index == whole.index or not whole.is_heavy


@pytest.mark.parametrize("gamma", [0.5, 20])
def test_a_fit_to_a_power_law_of_any_range_holds_its_index(gamma):
    """The values are its quantiles. At 20, the product of all the fit's factors would overflow."""
    descending = (np.arange(0.5, 2000) / 2000) ** -gamma
    assert fit_excesses(descending, 1999).gamma == pytest.approx(gamma, abs=(1 + gamma) / 2000**0.5)
