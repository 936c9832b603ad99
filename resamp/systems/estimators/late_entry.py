"""What is doubtful about lives that came under watch late (docs/methods/intervals.md)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.kaplan_meier import LifeTable
from resamp.inference.intervals.binomial import unseen_chance
from resamp.inference.intervals.caveats import Caveat, FurtherError, LeastDistance, Open
from resamp.systems.estimators.averages import Averages
from resamp.systems.estimators.estimation import Estimation
from resamp.systems.functional import Functional
from resamp.systems.samples.censored import CensoredSample
from resamp.systems.samples.exact import SortedSample

# Judgements: a risk set that is too few, and a stretch of ages, as a part of the middle row's age,
# that is too long to go unwatched.
_FEW_AT_RISK, _LONG_GAP = 5, 0.05
_USUAL_MISS = 0.025
_REMEDY = "A fit (fit: weibull) bridges those ages, at the price of an assumption."


def late_entry_caveats(estimation: Estimation, is_mean: bool) -> Iterator[Caveat]:
    """The caveats that late entry gives to all of a system's targets of one kind."""
    for name, sample in estimation.observations.samples.items():
        if isinstance(sample, CensoredSample) and sample.table.entries is not None:
            yield Caveat(notices=list(_notices(name, sample.table)))
            if is_mean and sample.table.dies_out is not None:
                yield Open()
            elif is_mean:
                yield from _unseen_failure(estimation, name, sample)


def _notices(name: str, table: LifeTable) -> Iterator[Notice]:
    starts, ends = table.spans
    gaps = table.unwatched
    later = np.maximum.accumulate(table.at_risk[::-1])[::-1]
    is_thin = (table.watched < _FEW_AT_RISK) & (2 * table.watched < later)
    if (row := table.dies_out) is not None:
        yield Notice(
            Code.FEW_AT_RISK,
            f"every unit of {name} that was under watch at age {ends[row]:.6g} failed then, so the "
            f"estimate has none last longer, though {table.remaining[row + 1]:,.0f} that entered "
            f"later did. Do not use it. {_REMEDY}",
        )
    elif gaps.max() > _LONG_GAP * np.median(ends):
        row = int(gaps.argmax())
        yield Notice(
            Code.UNWATCHED_AGES,
            f"no unit of {name} was under watch from age {starts[row]:.6g} to "
            f"{starts[row] + gaps[row]:.6g}. The estimate takes none to fail there, so it "
            f"describes only the units that survive those ages, and may be far too hopeful. "
            f"{_REMEDY}",
        )
    elif is_thin.any():
        row = int(np.where(is_thin, table.watched, np.inf).argmin())
        yield Notice(
            Code.FEW_AT_RISK,
            f"from age {starts[row]:.6g} to {ends[row]:.6g}, only {table.watched[row]:.2g} units "
            f"of {name} were under watch on average. Every later age depends on those few, so the "
            f"estimate is rough and its interval wide. {_REMEDY}",
        )


def _unseen_failure(estimation: Estimation, name: str, sample: CensoredSample) -> Iterator[Caveat]:
    """The allowance for failures at ages when few units were watched.

    Ages with few at risk add nothing to se if none failed, yet many may fail there.

    The mean is moved by as many as could go unseen in the worst stretch, less as many as could in
    the largest risk set that follows, for which the mean's own limits allow.
    """
    table, observations = sample.table, estimation.observations.with_fits_known()
    later = np.maximum.accumulate(table.at_risk[::-1])[::-1]
    alive = np.append(1.0, table.survival[:-1])

    def unseen(miss: float) -> Floats:
        thin, full = sample.unit_worth * np.array([table.watched, later])
        return np.asarray(unseen_chance(thin, miss) - unseen_chance(full, miss))

    row = int((alive * unseen(_USUAL_MISS)).argmax())
    if not (usual := float(unseen(_USUAL_MISS)[row])) > 0:
        return
    columns = {
        column: np.append(values, np.mean([edge[row] for edge in sample.tables[column].spans]))
        for column, values in sample.distinct.items()
    }
    first = next(iter(columns.values()))
    taken = sample.counts * usual * (first[:-1] > first[-1])
    moved = SortedSample(columns, np.append(sample.counts - taken, taken.sum()))
    moved.has_units = False
    before, after = (
        Averages(each, estimation.seed).solve(Functional()).estimate[0]
        for each in (
            observations,
            replace(observations, samples={**observations.samples, name: moved}),
        )
    )
    if np.isfinite([before, after]).all():
        rate = float(after - before) / usual

        def distances(miss: float) -> list[float]:
            return [max(sign * rate * float(unseen(miss)[row]), 0.0) for sign in (-1, 1)]

        yield FurtherError(distances)
        yield LeastDistance(distances)  # which a comparison inherits
