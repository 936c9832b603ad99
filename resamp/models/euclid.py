"""Turns the `euclid` section into numbers, random variables and their theoretical moments."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from resamp.core.errors import InputError, Key, Notice, suggestion
from resamp.core.expressions import KEYWORDS, NAME_PATTERN, Name, names_in, parse
from resamp.euclid import Ban, EuclidError, Lognormal, Normal, mg1
from resamp.euclid.errors import Undecided
from resamp.euclid.formulas import CONSTANTS, evaluate
from resamp.euclid.guard import guarded
from resamp.euclid.variables.combination import Combination
from resamp.models.job import Job
from resamp.models.unused import unused_inputs
from resamp.spec.schema.euclid import CombinationSpec, EuclidSpec, Mg1Spec, VariableSpec

_PARAMETERS = {"normal": ("mean", "sd"), "lognormal": ("mu", "sigma")}
QUEUE_ROWS = ("Lq", "Wq", "W", "L")


@dataclass(frozen=True)
class EuclidModel:
    """A `euclid` section's values and moments, at a degree that may be above the spec's."""

    values: dict[str, Any]
    moments: dict[str, tuple[Any, Any]]  # the mean and the variance

    @property
    def numbers(self) -> list[Any]:
        return [*self.values.values(), *(m for pair in self.moments.values() for m in pair)]


class _UndecidedInput(InputError, Undecided):
    """The error for a result that needs more terms of its series.

    `guarded` retries at a higher degree. If that fails too, the user sees it as bad input.
    """

    def __init__(self, error: Undecided, key: Key) -> None:
        Exception.__init__(self)
        self.message, self.key, self.place = str(error), key, ""


def build(job: Job) -> tuple[EuclidModel, list[Notice]]:
    spec = job.spec.euclid
    assert spec is not None
    _check_names(spec)
    if spec.samples and not spec.variables:
        raise InputError("there are no variables to sample.", ("euclid", "samples"))
    model = guarded(lambda degree: _model(spec, degree), lambda m: m.numbers, spec.degree)
    return model, unused_inputs(job, ())


def combination(spec: EuclidSpec, name: str, degree: int) -> Combination:
    return _combinations(spec, degree)[name]


def _combinations(spec: EuclidSpec, degree: int) -> dict[str, Combination]:
    """Every random quantity of the spec: each variable alone, then each of `combine`."""
    values, noise = _values(spec, degree), spec.degree if spec.infinitesimal_noise else 0
    distributions = {
        name: _distribution(name, given, values, degree) for name, given in spec.variables.items()
    }
    made = {
        name: Combination(Name(name), {name: distribution}, {}, 0.0, degree, noise)
        for name, distribution in distributions.items()
    }
    for name, given in spec.combine.items():
        with _at("combine", name, "of"):
            formula = parse(given.of)
        used = list(dict.fromkeys(names_in(formula)))
        _check_combination(name, given, used, spec)
        members = {word: distributions[word] for word in used if word in distributions}
        made[name] = Combination(formula, members, values, given.correlation, degree, noise)
    return made


@contextmanager
def _at(*key: str) -> Iterator[None]:
    try:
        yield
    except Undecided as error:
        raise _UndecidedInput(error, ("euclid", *key)) from None
    except (EuclidError, InputError) as error:
        raise InputError(str(error), ("euclid", *key)) from None


def _model(spec: EuclidSpec, degree: int) -> EuclidModel:
    values, moments = _values(spec, degree), {}
    for name, variable in _combinations(spec, degree).items():
        with _at("variables" if name in spec.variables else "combine", name):
            moments[name] = variable.moments()
    if spec.mg1 is not None:
        values |= _queue(spec.mg1, values, moments, degree)
    return EuclidModel(values, moments)


def _check_names(spec: EuclidSpec) -> None:
    if not (spec.values or spec.variables or spec.combine or spec.mg1):
        raise InputError("there is nothing to compute. Add values, variables or mg1.", ("euclid",))
    taken = dict.fromkeys([*CONSTANTS, *KEYWORDS], "the formulas' own words")
    taken |= dict.fromkeys(QUEUE_ROWS if spec.mg1 else (), "the results of mg1")
    for section in "values", "variables", "combine":
        for name in getattr(spec, section):
            key = ("euclid", section, name)
            if not re.fullmatch(NAME_PATTERN, name):
                raise InputError("a name is letters, digits and _, starting with a letter.", key)
            if name in taken:
                raise InputError(f'"{name}" is already among {taken[name]}. Rename it.', key)
            taken[name] = f"the {section}"


def _values(spec: EuclidSpec, degree: int) -> dict[str, Any]:
    formulas, values = {}, dict.fromkeys(spec.values)
    for name, text in spec.values.items():
        with _at("values", name):
            formulas[name] = parse(text)
        if random := [word for word in names_in(formulas[name]) if word in spec.variables]:
            raise InputError(
                f"{random[0]} is random, so a formula of it belongs under combine.",
                ("euclid", "values", name),
            )
    needs = {name: [n for n in names_in(f) if n in formulas] for name, f in formulas.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1]
        raise InputError(
            f"a value cannot depend on itself: {' -> '.join(reversed(cycle))}.",
            ("euclid", "values", cycle[0]),
        ) from None
    for name in order:
        with _at("values", name):
            values[name] = evaluate(formulas[name], values, partial(Ban, degree=degree))
    return values


def _number(text: str, values: Mapping[str, Any], degree: int, *key: str) -> Any:
    with _at(*key):
        return evaluate(parse(text), values, partial(Ban, degree=degree))


def _distribution(name: str, given: VariableSpec, values: Mapping[str, Any], degree: int) -> Any:
    keys, texts = _PARAMETERS[given.dist], given.model_dump(exclude={"dist"}, exclude_none=True)
    if set(texts) != set(keys):
        raise InputError(
            f"a {given.dist} takes {' and '.join(keys)}, but this has "
            f"{' and '.join(texts) or 'neither'}.",
            ("euclid", "variables", name),
        )
    parameters = [_number(texts[key], values, degree, "variables", name, key) for key in keys]
    with _at("variables", name):
        return (Normal if given.dist == "normal" else Lognormal)(*parameters)


def _check_combination(
    name: str, given: CombinationSpec, used: list[str], spec: EuclidSpec
) -> None:
    key = ("euclid", "combine", name)
    known = ["alpha", "eta", *spec.values, *spec.variables]
    for word in used:
        if word in spec.combine:
            raise InputError(f"{word} is itself a combination. Write it out.", (*key, "of"))
        if word not in [*known, *CONSTANTS]:
            raise InputError(f'"{word}" is not defined. {suggestion(word, known)}', (*key, "of"))
    count = sum(word in spec.variables for word in used)
    if count == 0:
        raise InputError("it uses no variable, so it belongs under values.", (*key, "of"))
    if count == 1 and given.correlation != 0:
        raise InputError("a correlation needs two variables; this has one.", (*key, "correlation"))
    if given.correlation * (count - 1) < -1:
        raise InputError(
            f"{count} variables cannot all have a correlation of {given.correlation:g} with each "
            f"other. The least possible is {-1 / (count - 1):.4g}.",
            (*key, "correlation"),
        )


def _queue(
    given: Mg1Spec, values: Mapping[str, Any], moments: Mapping[str, Any], degree: int
) -> dict[str, Any]:
    texts = given.model_dump(exclude_none=True)
    service = texts.pop("service", None)
    if len(texts) != (3 if service is None else 1):
        raise InputError("give either mean and variance, or service.", ("euclid", "mg1"))
    if service is not None and service not in moments:
        raise InputError(
            f'there is no variable "{service}". {suggestion(service, moments)}',
            ("euclid", "mg1", "service"),
        )
    numbers = [_number(text, values, degree, "mg1", key) for key, text in texts.items()]
    with _at("mg1"):
        return mg1(*numbers, *(() if service is None else moments[service]))


def check(job: Job) -> list[Notice]:
    return build(job)[1]
