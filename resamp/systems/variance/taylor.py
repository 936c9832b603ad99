"""The weights of the linearised variance (Andronov and Fioshin 1999).

Each node is linearised at its children's values when every input is at its mean.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from resamp.core.arrays import Floats, Ints, tied
from resamp.core.errors import InputError
from resamp.core.targets import Target
from resamp.systems.formula.operations import TESTS
from resamp.systems.formula.tree import Draw, Node, node_values, walk
from resamp.systems.variance.scheme import Scheme


def taylor_weights(scheme: Scheme, target: Target) -> tuple[Floats, Ints]:
    """Each sample's and stage's weight in the linearised variance, and its parent (or -1).

    A probability is taken as that of a normal variable with the linearised mean and variance.
    """
    centre, slopes = _linearised(scheme)
    whole = {name: _variance(scheme, name, parts) for name, parts in slopes.items()}
    weights = {}
    for name in scheme.copies:  # every copy's slope acts on the one sample mean
        together = {key: [sum(parts)] for key, parts in slopes[name].items()}
        weights[name] = _variance(scheme, name, together)
    parents = dict.fromkeys(scheme.names, -1)
    for stage in scheme.stage.walk() if scheme.stage else ():
        for name in (*stage.parts, *(child.name for child in stage.children)):
            parents[name] = scheme.names.index(stage.name)
        weights[stage.name] = sum(
            whole[name] if name in scheme.copies else scheme.drawn_chance * whole[name]
            for name in sorted(scheme.beneath[stage.name])
            if name in scheme.copies or scheme.drawn_chance
        )
    found = np.array([weights[name] for name in scheme.names])
    if target.kind in ("below", "above") and target.at is not None and found.any():
        spread = sum(whole.values())
        found *= math.exp(-((target.at - centre) ** 2) / spread) / (2 * math.pi * spread)
    if not np.isfinite(found).all():
        raise _unusable("an input has no finite variance, or the formula no finite slope")
    return found, np.array([parents[name] for name in scheme.names])


def _linearised(scheme: Scheme) -> tuple[float, dict[str, dict[str, list[float]]]]:
    """The system's value at the inputs' means, and its slopes by sample, input and part."""
    system, nodes = scheme.system, list(walk(scheme.system.root))
    means = {d: np.asarray(system.inputs[d.input].population.mean) for d in system.root.draws}
    values = {node: float(v) for node, v in node_values(system.root, means, keep=True).items()}
    if not math.isfinite(values[system.root]):
        raise _unusable("the formula has no finite value there")
    total: dict[Node, float] = defaultdict(float, {system.root: 1.0})
    for node in reversed(nodes):
        if node.arguments and node.draws and total[node]:
            local = _slopes(node, [values[each] for each in node.arguments], values[node])
            for argument, slope in zip(node.arguments, local, strict=True):
                total[argument] += total[node] * slope
    by_draw = {node.draw: total[node] for node in nodes if node.function == "draw"}
    return values[system.root], {
        sample: {
            name: [by_draw.get(Draw(name, part), 0.0) for part in parts]
            for name in system.samples.get(sample, (sample,))
        }
        for sample, parts in system.parts().items()
    }


def _slopes(node: Node, given: Sequence[float], value: float) -> Sequence[float]:
    function, x = node.function, np.array(given)
    if function in TESTS:
        return [0.0] * len(given)
    if function == "kth":  # arguments that tie share the slope
        return list(tied(x, value) / tied(x, value).sum())
    if function == "where":
        return [0.0, float(given[0] != 0), float(given[0] == 0)]
    if function in ("+", "node"):
        return [1.0] * len(given)
    if function == "*":
        return [float(np.prod(np.delete(x, i))) for i in range(len(x))]
    with np.errstate(all="ignore"):
        if function == "/":
            return [1 / x[1], -value / x[1]]
        if function == "**":
            return [x[1] * x[0] ** (x[1] - 1), value * np.log(x[0]) if value else 0.0]
        unary = {"neg": -1, "abs": np.sign(x[0]), "exp": value, "log": 1 / x[0]}
        return [unary.get(function, 0.5 / np.float64(value))]  # or sqrt


def _variance(scheme: Scheme, sample: str, slopes: dict[str, list[float]]) -> float:
    """The variance of a sample's linear term: Σ over independent parts of input times slope."""
    inputs, matrix = scheme.system.inputs, np.array(list(slopes.values()))
    if not matrix.any():
        return 0.0
    if len(slopes) == 1:
        return float((matrix**2).sum()) * inputs[sample].population.variance
    rows = np.column_stack([np.asarray(inputs[name].values) for name in slopes])
    terms, counts = rows @ matrix, inputs[next(iter(slopes))].counts
    squares = (terms - np.average(terms, axis=0, weights=counts)) ** 2
    return float(np.average(squares, axis=0, weights=counts).sum())


def _unusable(reason: str) -> InputError:
    return InputError(
        f"taylor linearises the system at the inputs' means, but {reason}. Use objective: exact.",
        ("optimize", "objective"),
    )
