"""The tables `importance` and `cut_sets`, of a fault tree or a formula of pass-or-fail parts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.wording import listed
from resamp.models.system.fault_tree.build import FaultTree
from resamp.report.table import Row, Table
from resamp.systems.cut_sets import cut_sets
from resamp.systems.estimators.estimation import Estimation
from resamp.systems.events import Events
from resamp.systems.formula.logic import Logic
from resamp.systems.formula.tree import Draw, Node, walk
from resamp.systems.importance import Importance, importance
from resamp.systems.propagation.pmfs import NotPropagable

MOST_CUT_SETS = 100
_MOST_PARTS = 2000  # of a formula: more are copies, whose ranking would cost more than the estimate
_NAMED = 3  # events in the summary


@dataclass
class Ranking:
    tables: dict[str, Table] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def tree_ranking(estimation: Estimation, tree: FaultTree) -> Ranking:
    nodes, remarks = tree.events, [f"The mean is the probability of the top event, {tree.top}."]
    events = Events(estimation.off_grid or estimation.averages)
    try:
        logic, names, chances = events.solve(nodes)
    except NotPropagable:
        reason = "the tree is too large for a decision diagram"
        if estimation.observations.system.paired:
            reason = "they need independent events, and some inputs are paired"
        message = f"There are no importance measures or cut sets, since {reason}."
        return Ranking({}, remarks, [Notice(Code.NO_RANKING, message)])
    table = _importance_table(names, importance(logic, chances))
    ranking = Ranking({"importance": table}, remarks)
    leading = [row for row in table.rows[:_NAMED] if row["criticality"] > 0]
    if leading:
        shares = (f"{row['criticality']:.0%} without {row['event']}" for row in leading)
        ranking.remarks.append(f"It would fall by {listed(shares, last=' or ')}.")
    if not tree.system.samples:
        ranking.remarks.append(
            "The events' probabilities are taken as exact. Inputs add their doubt."
        )
    _add_cut_sets(ranking, logic, names, chances[:, 1])
    if any(node.function in ("not", "!=") for node in _gates(estimation, nodes)):
        message = (
            "the tree has not or xor gates. The cut sets leave out negated events, so they "
            "overstate the ways to fail. The estimate and the importance measures allow for them."
        )
        ranking.notices.append(Notice(Code.NOT_COHERENT, message))
    return ranking


def _gates(estimation: Estimation, events: Mapping[str, Node]) -> set[Node]:
    """The nodes above the events that depend on some of them."""
    within = {node for event in events.values() for node in walk(event)}
    return {node for node in walk(estimation.observations.system.root) if node.draws} - within


def formula_ranking(estimation: Estimation) -> Ranking:
    """The importance of each part of a pass-or-fail formula.

    The ranking is empty unless the formula and each of its parts is always 0 or 1.
    """
    observations = estimation.observations
    system = observations.system
    has_parts = all(map(observations.is_pass_or_fail, system.inputs))
    if not (1 < len(system.root.draws) <= _MOST_PARTS and has_parts and estimation.is_test):
        return Ranking()
    nodes = {
        name if len(parts) == 1 else f"{name} #{number}": Node("draw", draw=Draw(name, part))
        for name in system.inputs
        for parts in [sorted(draw.part for draw in system.root.draws if draw.input == name)]
        for number, part in enumerate(parts, 1)
    }
    try:
        logic, names, chances = Events(estimation.averages).solve(nodes)
    except NotPropagable:
        return Ranking()
    # Where parts are mostly 1, that means working, and what is ranked is their failure.
    top = 0 if chances[:, 1].mean() > 0.5 else 1
    table = _importance_table(names, importance(logic, chances, top))
    table.show = []
    return Ranking({"importance": table})


def _importance_table(names: list[str], measures: Importance) -> Table:
    rows = [
        {"event": name, **dict(zip(Importance._fields, values, strict=True))}
        for name, values in zip(names, np.transpose(measures).tolist(), strict=True)
    ]

    def rank(row: Row) -> tuple[float, ...]:
        """The key that sorts the most critical event first.

        It is rounded, so that alike events stay in the tree's order.
        """
        values = np.nan_to_num([row["criticality"], row["birnbaum"]]).tolist()
        return tuple(-float(f"{value:.9g}") for value in values)

    columns = ["event", *Importance._fields]
    return Table.of(columns, sorted(rows, key=rank), title="Importance of each event")


def _add_cut_sets(ranking: Ranking, logic: Logic, names: list[str], chances: Floats) -> None:
    if (found := cut_sets(logic, chances, MOST_CUT_SETS)) is None:
        message = "The minimal cut sets are too many to search. The other results do not use them."
        ranking.notices.append(Notice(Code.NO_RANKING, message))
        return
    rows: list[Row] = [
        {
            "events": " ".join(sorted(names[event] for event in events)),
            "order": len(events),
            "probability": math.prod(sorted(chances[events].tolist()), start=1.0),
        }
        for events in found.likeliest
    ]
    rows.sort(key=lambda row: (-row["probability"], row["order"], row["events"]))
    total = f"{found.total:,.0f}" if found.total < 1e15 else f"{found.total:.3g}"
    title = "Minimal cut sets"
    if found.total > len(rows):
        title = f"The {len(rows)} likeliest of {total} minimal cut sets"
    ranking.tables["cut_sets"] = Table.of("events order probability", rows, title=title)
