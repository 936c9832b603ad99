"""A formula that depends only on the order of its draws, as a finite automaton on that order.

The machine is told which draw is least, then which is next, until the value is decided. It is the
smallest such machine, so every spelling of one function gives the same one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.core.errors import InputError
from resamp.systems.formula.tree import Draw, Node, evaluate, walk
from resamp.systems.interleavings.bounds import value_bounds

MAX_PREFIXES = 700_000  # more than 9 draws can have
_MAX_CELLS = 1e8  # prefixes times the nodes of the formula
_BLOCK_CELLS = 2**22  # a limit on memory
READ = -1


@dataclass(frozen=True, eq=False)
class OrderMachine:
    """A finite automaton that computes a formula's value from the order of its draws.

    States 0 to V - 1 are final, with `values`. The last state is the start.
    """

    draws: tuple[Draw, ...]
    values: Floats  # (V,) rising
    # (open states, draws): row s belongs to state V + s, and gives the state once that draw comes
    # next, or READ for a draw that came before.
    moves: Ints


def order_machine(root: Node, outcome: Callable[[Floats], Floats]) -> OrderMachine:
    """The smallest automaton that computes `outcome(root)`, for a monotone `outcome`."""
    draws = tuple(sorted(root.draws))
    levels = _prefixes(root, draws, outcome)
    values = np.unique(np.concatenate([value[~np.isnan(value)] for _, value in levels]))
    moves = np.empty((0, len(draws)), dtype=np.int64)
    states = np.empty(0, dtype=np.int64)  # of the prefixes that are one draw longer
    for unread, value in reversed(levels):
        rows = np.full(unread.shape, READ)
        rows[unread] = states
        last = rows.max(axis=1)
        settled = (last < len(values)) & ((rows == last[:, None]) | ~unread).all(axis=1)
        distinct, which = np.unique(rows[~settled], axis=0, return_inverse=True)
        last[~settled] = len(values) + len(moves) + which.ravel()
        moves = np.concatenate([moves, distinct])
        states = np.searchsorted(values, value)
        states[np.isnan(value)] = last
    return OrderMachine(draws, values, moves)


def _prefixes(
    root: Node, draws: tuple[Draw, ...], outcome: Callable[[Floats], Floats]
) -> list[tuple[Bools, Floats]]:
    """For each length, the prefixes of the draws' order: their missing draws and their values.

    The value of an open prefix is NaN. Only open ones are continued.
    """
    nodes = sum(1 for _ in walk(root))
    allowance = min(MAX_PREFIXES, int(_MAX_CELLS / nodes))
    ranks = np.zeros((1, len(draws)), dtype=np.int64)  # 0 for a draw that is still to come
    levels = []
    for length in range(len(draws)):
        blocks = np.array_split(ranks, 1 + len(ranks) * nodes // _BLOCK_CELLS)
        value = np.concatenate([_value(root, draws, outcome, block, length) for block in blocks])
        ranks = ranks[np.isnan(value)]
        levels.append((ranks == 0, value))
        parents, following = np.nonzero(ranks == 0)
        if not len(parents):
            break
        if (allowance := allowance - len(parents)) < 0:
            raise InputError(
                f"the formula's {len(draws):,} parts have too many orders that matter for exact "
                "coverage. Use fewer, or set coverage.exact to false.",
                ("system",),
            )
        ranks = ranks[parents]
        ranks[np.arange(len(ranks)), following] = length + 1
    return levels


def _value(
    root: Node,
    draws: tuple[Draw, ...],
    outcome: Callable[[Floats], Floats],
    ranks: Ints,
    length: int,
) -> Floats:
    least = np.where(ranks == 0, length + 1.0, ranks)
    if length == len(draws) - 1:  # the whole order is known
        return outcome(evaluate(root, dict(zip(draws, least.T, strict=True))))
    most = np.where(ranks == 0, float(len(draws)), ranks)
    low, high = value_bounds(root, {d: (least[:, i], most[:, i]) for i, d in enumerate(draws)})
    decided = (outcome(low) == outcome(high)) & ~np.isnan(low + high)
    return np.where(decided, outcome(low), np.nan)
