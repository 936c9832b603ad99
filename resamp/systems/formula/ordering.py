"""A formula as a list of gates, and orders of its variables that may keep its diagram small.

No one order suits every formula, and a diagram's size can differ a thousandfold between two.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.sparse only when that is used

from resamp.systems.formula.tree import post_order


class Gate(NamedTuple):
    """One step of a formula. In a list of gates, the last is the root."""

    function: str  # of a `Node`, or "atom"
    arguments: tuple[int, ...] = ()  # earlier gates
    number: int = 0  # the rank of a kth, or the variable of an atom
    values: tuple[float, ...] = ()  # of an atom or a constant


def _depth_first(gates: Sequence[Gate], key: Callable[[int], float]) -> list[int]:
    """The variables as a walk from the root meets them, taking the least `key` first."""
    met = post_order([len(gates) - 1], lambda at: sorted(gates[at].arguments, key=key)[::-1])
    return list(dict.fromkeys(gates[at].number for at in met if gates[at].function == "atom"))


def _variables_under(gates: Sequence[Gate]) -> list[int]:
    """For each gate, the set of its variables, as the bits of a number."""
    under: list[int] = []
    for gate in gates:
        own = 1 << gate.number if gate.function == "atom" else 0
        for argument in gate.arguments:
            own |= under[argument]
        under.append(own)
    return under


def as_written(gates: Sequence[Gate]) -> list[int]:
    return _depth_first(gates, lambda _: 0)


def largest_first(gates: Sequence[Gate]) -> list[int]:
    under = _variables_under(gates)
    return _depth_first(gates, lambda at: -under[at].bit_count())


def smallest_first(gates: Sequence[Gate]) -> list[int]:
    under = _variables_under(gates)
    return _depth_first(gates, lambda at: under[at].bit_count())


def most_used_first(gates: Sequence[Gate]) -> list[int]:
    uses = Counter(argument for gate in gates for argument in gate.arguments)
    return _depth_first(gates, lambda at: -uses[at])


def fewest_open(gates: Sequence[Gate]) -> list[int]:
    """An order chosen greedily to leave the fewest gates begun and not finished.

    A diagram must remember the state of each such gate, so its width grows with their number.
    """
    under: list[frozenset[int]] = []
    for gate in gates:
        own = frozenset([gate.number] if gate.function == "atom" else [])
        under.append(own.union(*(under[argument] for argument in gate.arguments)))
    count = len(under[-1])
    small = [sorted(each) for each in dict.fromkeys(under) if 1 < len(each) <= max(count // 4, 4)]
    starts = np.cumsum([0, *map(len, small)])
    members = np.fromiter(chain(*small), np.int64)
    gates_of = scipy.sparse.csr_array(
        (np.ones(len(members)), members, starts), (len(small), count)
    ).T.tocsr()
    sizes, placed, taken, order = np.diff(starts), np.zeros(len(small)), np.zeros(count), []
    for _ in range(count):
        # Beginning a gate costs 1, and the gate's other variables earn that back between them.
        costs = gates_of @ np.where(placed, -1 / np.maximum(sizes - placed, 1), 1.0)
        order.append(int(np.argmin(costs + taken)))
        taken[order[-1]] = np.inf
        placed[gates_of.indices[slice(*gates_of.indptr[order[-1] : order[-1] + 2])]] += 1
    return order
