import numpy as np
import pytest

from resamp.systems.samples.exact import SortedSample


@pytest.mark.parametrize("arranged", [np.asarray, np.sort, np.flip])
def test_tied_rows_merge_in_any_order(arranged):
    rng = np.random.default_rng(0)
    values, counts = arranged(rng.integers(-20, 20, 1000) / 4), rng.integers(1, 5, 1000) * 1.0
    sample, distinct = SortedSample({"x": values}, counts), sorted(set(values))
    assert sample.distinct["x"].tolist() == distinct
    assert sample.counts.tolist() == [counts[values == each].sum() for each in distinct]
    assert sample.distinct["x"][sample.row_of].tolist() == values.tolist()


@pytest.mark.parametrize("first", [0.0, -0.0])
def test_a_zero_has_no_sign_whichever_comes_first(first):
    values = np.random.default_rng(0).choice([-1, -first, 1], 1000)
    values[0] = first
    assert not np.signbit(SortedSample({"x": values}).distinct["x"][1])
