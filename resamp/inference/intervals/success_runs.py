"""What a mean may be missing when some trials all came out alike, or no life on test ended.

Such a success run adds nothing to se, yet its other outcome may well occur.
docs/methods/intervals.md gives the reasons.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from resamp.core.arrays import Floats, rounding_slack
from resamp.inference.intervals import notices
from resamp.inference.intervals.caveats import Caveat, FurtherError
from resamp.inference.intervals.extra_observation import Probabilities
from resamp.inference.intervals.weights import RandomWeights
from resamp.inference.model import Model, offers

_STEPS = 8  # towards the shares that move the mean most; parts in parallel need only one
_SETTLED = 1e-6  # a step in the shares that no longer shows in the mean
_USUAL_MISS = 0.025  # any would tell whether a move is zero or infinite; this one is often in hand


@dataclass(frozen=True, eq=False)
class SuccessRuns:
    """A mean, and its samples that show one outcome only, each with its other outcomes added."""

    mean: Probabilities
    samples: Mapping[str, RandomWeights]  # each one's size is the length of its run
    may_be_timings: bool = False  # whose unseen values need not be 0 or 1
    _moves: dict[str, list[float]] = field(default_factory=dict)

    def moves(self, miss: float) -> list[float]:
        """How far the mean can fall and rise, under chances of the other outcomes that give every
        run with chance `miss`. With one run that is Clopper and Pearson's limit."""
        key = f"{miss:.12g}"  # 1 - (1 - miss) is the same miss
        if key not in self._moves:
            self._moves[key] = [self._search(sign, miss) for sign in (-1, 1)]
        return self._moves[key]

    def _search(self, sign: int, miss: float) -> float:
        slopes, count = self.mean.influence(), len(self.samples)
        rows = {name: np.argmax(sign * slopes[name], axis=0) for name in self.samples}

        def weights(shares: Floats) -> dict[str, Floats]:
            """For (runs, B) shares of log(miss)."""
            return {
                name: each.mean(rows[name], each.size * np.expm1(-np.log(miss) * own / each.size))
                for (name, each), own in zip(self.samples.items(), shares, strict=True)
            }

        shares = np.full((count, 1), 1 / count)
        for _ in range(_STEPS * (count > 1)):  # each share grows in proportion to its effect
            slopes = self.mean.tangent(weights(shares))[1]
            effects = [
                sign * (slopes[name][rows[name][0]] - each.weights @ slopes[name]) / each.size
                for name, each in self.samples.items()
            ]
            if not 0 < (grown := shares * np.maximum(effects, 0)).sum() < np.inf:
                break
            shares, before = grown / grown.sum(), shares
            if np.abs(shares - before).max() < _SETTLED:
                break
        tried = np.hstack([np.zeros((count, 1)), np.eye(count), shares])
        unchanged, *means = self.mean.evaluate(weights(tried))[:, 0]
        move = np.nan_to_num(sign * (np.array(means) - unchanged), nan=np.inf, posinf=np.inf).max()
        return float(move) if move > rounding_slack(unchanged) else 0.0


class WithTrials(Protocol):
    """A model of one mean, in which some samples may be pass-or-fail trials or life tests."""

    def success_runs(self) -> SuccessRuns | None: ...


def success_run_caveats(model: Model) -> list[Caveat]:
    """The error that a mean's success runs add, if it has any."""
    runs = model.success_runs() if offers(model, WithTrials) else None
    if runs is None:
        return []
    fit, moves = model.fit(), runs.moves(_USUAL_MISS)
    is_all_doubt = len(runs.samples) == len(fit.names) and not runs.may_be_timings and any(moves)
    warnings = [notices.NONE_SEEN] if is_all_doubt else []
    if np.inf in moves:
        warnings.append(notices.infinite_outcome(list(runs.samples)))
    allowed_for = [notices.hidden_tail(name) for name in runs.samples]
    return [
        FurtherError(
            runs.moves,
            notices=warnings,
            supersedes=allowed_for,
            used="skewed_t" if is_all_doubt else None,
            needs_no_spread=is_all_doubt,
        )
    ]
