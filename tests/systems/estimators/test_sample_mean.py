import numpy as np
import pytest

from resamp.systems.samples.exact import SortedSample


@pytest.mark.parametrize("values", [[1e9 + 0.1, 1e9 + 0.1, 1e9 + 0.7], np.arange(90.0) ** 2 % 37])
def test_direct_means_are_those_under_the_same_resamples_weights(values):
    sample = SortedSample({"x": np.array(values)})
    means, variances = sample.resampled_means(np.random.default_rng(0), 400, "x")
    weights, rows = sample.resample(np.random.default_rng(0), 400), sample.distinct["x"]
    spreads = [float(np.cov(rows - rows[0], aweights=each, ddof=0)) for each in weights.T]
    assert means[:, 0] == pytest.approx(rows @ weights, rel=1e-14)
    assert variances[:, 0] * (len(values) - 1) == pytest.approx(spreads)
    assert ((variances[:, 0] == 0) == (weights.max(axis=0) == 1)).all()
