"""What `estimate` shows of traces: their operations, who waits for whom, and the repairs."""

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.wording import listed
from resamp.data.exports.parts import distinct_names
from resamp.models.traces.changes import Scenario
from resamp.report.table import Row, Table
from resamp.traces.groups import counts, means
from resamp.traces.outline import Branch
from resamp.traces.waiting import RARE_SHARE, Role

_REPAIRS = {
    "cut_off": "traces left out, since the root span or its times are missing",
    "cycles": "traces left out, since their parents run in a circle",
    "duplicates": "repeats or late fragments of a span, dropped",
    "shared_ids": "spans with another's id, told apart; a server is its client's child",
    "orphans": "spans whose parent is missing, hung from an ancestor",
    "remote_parents": "spans taken as roots, since their caller is not in the file",
    "extra_roots": "further roots under one trace id, each taken as a trace",
    "missing_times": "spans with no start or no end, stretched over their children",
    "clock_skew": "subtrees shifted into their parent",
    "overshoots": "spans that ended just after their parent, clipped",
    "wrapped": "spans put under a sibling that only wraps them",
    "awaited_replies": "consumers and the like, put under the span that waits for their reply",
}
_NOT_WAITED = {
    Role.CONSUMER: "not waited for: a consumer",
    Role.FOLLOWS: "not waited for: follows from",
    Role.OUTLIVES: "not waited for: outlives its parent",
}
_LABEL_WIDTH, _DEEPEST_INDENT = 40, 16  # so that the tables fit a terminal


def tables(replayed: Scenario, brief: bool) -> dict[str, Table]:
    """The pools, operations, structure and repairs. With `brief`, only the pools are shown."""
    repairs = replayed.traces.file.repairs + replayed.traces.graph.repairs
    changed = ", as changed" if replayed.is_prediction else ""
    found = {
        "operations": Table.of(
            "service operation calls mean own critical_share label",
            _operation_rows(replayed),
            title=f"Operations{changed}, in {replayed.unit} a call",
            show="label calls mean own critical_share",
        ),
        "structure": _structure(replayed),
        "repairs": Table.of(
            "kind count meaning",
            (
                {"kind": k, "count": repairs[k], "meaning": v}
                for k, v in _REPAIRS.items()
                if repairs[k]
            ),
            title="Repairs",
        ),
    }
    for table in found.values():
        table.show = [] if brief else table.show
    return {"pools": _pools(replayed), **found} if replayed.pools else found


def _pools(replayed: Scenario) -> Table:
    rows: list[Row] = [
        {"service": use.service, "workers": use.workers, "utilization": use.utilization}
        | {"wait": replayed.in_unit(use.wait)}
        for use in replayed.pools
    ]
    title = f"Pools, with the mean wait for a worker in {replayed.unit}"
    return Table.of("service workers utilization wait", rows, title=title)


def assumptions(replayed: Scenario) -> list[str]:
    if not (replayed.pools and replayed.is_prediction):
        return []
    return [
        "The prediction assumes that the pools serve no requests but those that the traces stand "
        "for, and that their work does not slow down when they are busy."
    ]


def remarks(replayed: Scenario) -> list[str]:
    forest, file = replayed.traces.graph.forest, replayed.traces.file
    counted, load = np.flatnonzero(replayed.weight), replayed.load
    roots = {forest.operations[at].name: None for at in np.unique(forest.operation[counted])}
    noun = "trace" if len(counted) == 1 else "traces"
    lines = [f"From {len(counted):,} {noun} of {listed(roots, 3)} in {file.name} ({file.format})."]
    if skipped := np.count_nonzero(replayed.traces.is_chosen[: replayed.first]):
        lines[0] += f" The first {skipped:,} are skipped."
    if others := np.count_nonzero(~replayed.traces.is_chosen):
        lines[0] += f" The {others:,} traces of other roots load the pools too."
    if load and load.traces.sampled < 1:
        lines[0] += f" They are taken as {100 * load.traces.sampled:.3g}% of all requests."
    if np.ptp(replayed.weight[counted]) > 0:
        lines[0] += (
            " Each is weighted by the requests that it stands for, as its ot=th: state says."
        )
    if replayed.is_prediction:
        measured = replayed.mean(forest.duration)
        changed = [
            replayed.traces.names[at]
            for c in replayed.changes
            for at in np.flatnonzero(c.operations)
        ]
        if load:
            sizes = zip(load.traces.pools, load.workers, strict=True)
            changed += [f"{p.service} to {n} workers" for p, n in sizes if n != p.workers]
            changed += [f"traffic × {load.traffic:g}"] if load.traffic != 1 else []
        what = f" Changed: {listed(dict.fromkeys(changed), 4)}." if changed else ""
        lines.append(
            f"This is a prediction; the measured mean is {replayed.amount(measured)}.{what}"
        )
    return [*lines, *assumptions(replayed)]


def _critical_shares(replayed: Scenario) -> Floats:
    """Each span's share of all the traces' latency."""
    critical = replayed.replay.critical * replayed.weight[replayed.traces.graph.forest.root]
    return np.asarray(critical / (replayed.replay.latency @ replayed.weight or 1))


def _operation_rows(replayed: Scenario) -> list[Row]:
    forest, replay = replayed.traces.graph.forest, replayed.replay
    operation, size = forest.operation, len(forest.operations)
    share = np.bincount(operation, _critical_shares(replayed), size)
    weight = replayed.weight[forest.root]
    columns = {
        "calls": counts(operation[weight > 0], size).tolist(),
        "mean": replayed.in_unit(means(operation, replay.duration, size, weight)).tolist(),
        "own": replayed.in_unit(means(operation, replay.own, size, weight)).tolist(),
        "critical_share": share.tolist(),
    }
    order = sorted(range(size), key=lambda at: (-share[at], forest.operations[at]))
    order = [at for at in order if columns["calls"][at]]
    labels = distinct_names(
        [(_label(*forest.operations[at], _LABEL_WIDTH - 3), {}) for at in order]
    )
    return [
        {"service": forest.operations[at].service, "operation": forest.operations[at].name}
        | {"label": label}
        | {name: values[at] for name, values in columns.items()}
        for at, label in zip(order, labels, strict=True)
    ]


def _structure(replayed: Scenario) -> Table:
    operations, share = replayed.traces.graph.forest.operations, _critical_shares(replayed)
    (branches, more), rows = replayed.traces.outline(replayed.weight), []
    for branch in branches:
        service, name = operations[branch.operation]
        shown = replayed.traces.graph.forest.step_names[branch.step].name
        enters = branch.caller < 0 or operations[branch.caller].service != service
        indent = "·" * min(branch.depth, _DEEPEST_INDENT) + (" " if branch.depth > 0 else "")
        rows.append(
            {
                "tree": indent
                + _label(service if enters else "", shown, _LABEL_WIDTH - len(indent)),
                "waits": "; ".join(_notes(branch, replayed)),
                "depth": branch.depth,
                "service": service,
                "operation": name,
                "calls": len(branch.spans),
                "start": replayed.in_unit(branch.start),
                "mean": replayed.in_unit(branch.duration),
                "waited": branch.waited_share,
                "critical_share": float(share[branch.spans].sum()),
            }
        )
    return Table.of(
        "depth service operation calls start mean waited critical_share tree waits",
        rows,
        title="Who waits for whom, as inferred from the timings"
        + (f" (without {more:,} minor branches)" if more > 0 else ""),
        show="tree waits",
    )


def _notes(branch: Branch, replayed: Scenario) -> list[str]:
    if branch.role != Role.WAITED:
        return [_NOT_WAITED[branch.role]]
    steps = replayed.traces.graph.forest.step_names
    others = [_label("", steps[at].name, 28) for at in branch.after if at != branch.step]
    notes = [f"after {listed(dict.fromkeys(others), 3)}"] if others else []
    if branch.workers > 1:
        notes.append(f"{branch.workers} at a time")
    elif branch.step in branch.after:
        notes.append("in turn")
    if branch.waited_share < 1 - RARE_SHARE:
        notes.append(f"waited for in {branch.waited_share:.0%} of calls")
    return notes


def _label(service: str, name: str, width: int) -> str:
    """At most `width` characters: the start of the service, and the end of the operation."""
    room = max(width // 3, width - len(name) - 2)
    lead = f"{service if len(service) <= room else service[: room - 2] + '..'}: " if service else ""
    room = width - len(lead)
    return lead + (name if len(name) <= room else f"..{name[2 - room :]}")
