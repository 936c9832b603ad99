import numpy as np
import pytest

from resamp.queues.replay import classes
from resamp.queues.simulation.draws import BLOCK, GAP


@pytest.mark.parametrize("customers", [5000, BLOCK, 3 * BLOCK + 7])
def test_each_round_of_uniforms_is_an_even_grid_that_is_shuffled_once(customers, monkeypatch):
    shuffles, stream = [], classes.stream
    monkeypatch.setattr(classes, "stream", lambda *key: shuffles.append(key) or stream(*key))
    uniforms = classes._StratifiedUniforms(0, customers)
    drawn = np.concatenate([uniforms.block("gold at cpu", GAP, number) for number in range(7)])
    assert len(drawn) == 7 * BLOCK
    rounds = drawn[: 2 * customers].reshape(2, customers)
    assert (np.floor(np.sort(rounds) * customers) == np.arange(customers)).all()
    assert (rounds[0] != rounds[1]).mean() > 0.99
    assert len(shuffles) == len(set(shuffles))
