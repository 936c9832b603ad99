"""Erlang's queues against published values, and against their Markov chains solved outright."""

import numpy as np
import pytest
from scipy.linalg import expm

from resamp.queues.erlang import erlang_c, exponential_waiting, shedding_queue


def test_erlang_b_and_c_by_hand():
    # Two servers and one erlang: B = (1/2) / (1 + 1 + 1/2), and C = 1/3.
    assert shedding_queue(1, 1, 2, 2, 0).lost == pytest.approx(0.2)
    waiting = exponential_waiting(erlang_c(2, 0.5), 1.0)
    assert waiting.quantile(0.9) == pytest.approx(np.log(10 / 3))
    assert waiting.quantile(0.5) == 0


def test_patience_as_long_as_service_leaves_a_poisson_count():
    # All present leave at the rate 1, so N is Poisson(1), and E (N - 1)+ = 1/e are waiting.
    assert shedding_queue(1, 1, 1, None, 1).lost == pytest.approx(np.exp(-1))


@pytest.mark.parametrize("abandon_rate", [0, 0.3])
def test_the_wait_of_those_served_follows_the_chain_of_one_customer(abandon_rate):
    rate, servers, capacity = 4, 3, 9
    leaving = [min(n, servers) + max(n - servers, 0) * abandon_rate for n in range(1, capacity + 1)]
    found = np.cumprod([1, *(rate / each for each in leaving)])
    joins = found[servers:-1] / found.sum()
    moving = servers + abandon_rate * np.arange(len(joins))  # with so many waiting ahead
    chain = np.diag(-moving - abandon_rate) + np.diag(moving[1:], -1)
    served_from = np.linalg.solve(-chain, servers * np.eye(len(joins))[0])
    served = found[:servers].sum() / found.sum() + joins @ served_from

    waiting = shedding_queue(rate, 1, servers, capacity, abandon_rate)

    assert waiting.lost == pytest.approx(1 - served)
    assert waiting.mean == pytest.approx(joins @ np.linalg.solve(-chain, served_from) / served)
    assert waiting.sf(0.8) == pytest.approx(joins @ expm(0.8 * chain) @ served_from / served)
    assert waiting.sf(waiting.quantile(0.9)) == pytest.approx(0.1)
