"""The commands, and which specs each of them takes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.inputs import Input, require_plain
from resamp.core.wording import listed
from resamp.models.job import Job
from resamp.report.model import Report
from resamp.spec.schema import Spec
from resamp.spec.schema.targets import refuse_failed, refuse_queue_targets


@dataclass(frozen=True)
class Study:
    """What the runner needs to know of a command."""

    models: tuple[str, ...]  # those it accepts; empty if it needs none
    table_names: str  # every table that it may give, so that --table is checked before a run
    # It hands its own tasks to `job.executor`. Otherwise each point of a sweep is one task.
    splits_itself: bool = False
    resamples: bool = False  # so it matters which inputs are `paired`
    # Why it refuses censored, counted, grouped and fitted inputs; empty if its models decide.
    plain_inputs: str = ""

    @property
    def tables(self) -> list[str]:
        return self.table_names.split()


STUDIES = {
    "estimate": Study(
        ("system", "queue", "traces", "fault_tree"),
        "estimate inputs series timeline "
        "calibration distribution requirements fits fit_lines fit_points "
        "staffing classes pools operations structure repairs importance cut_sets",
        resamples=True,
    ),
    "compare": Study(
        ("system", "queue", "traces", "fault_tree"),
        "comparison metrics distributions",
        resamples=True,
    ),
    "variance": Study(
        ("system",),
        "variance pairs",
        resamples=True,
        plain_inputs="draws whole, exact samples from each input",
    ),
    "optimize": Study(
        ("system", "queue", "fault_tree"), "allocation plans frontier", resamples=True
    ),
    "coverage": Study(
        ("system", "queue", "fault_tree"),
        "coverage inversion",
        splits_itself=True,
        resamples=True,
    ),
    "qsim": Study(
        ("queue",),
        "stations classes targets deciles run cutoffs requirements staffing",
        splits_itself=True,
    ),
    "netsim": Study(
        ("network",),
        "completion links checks curve routes routing",
        splits_itself=True,
        plain_inputs="tests exact rates in their order",
    ),
    "tails": Study(
        (),
        "tail verdict hurst bursts fits moments convergence mass excess hazard "
        "sample_size hill survival",
        plain_inputs="needs each of the largest values exactly, and their order",
    ),
    "euclid": Study(("euclid",), "values moments sampling"),
}
# Sections that only some models read.
_READ_BY = {
    "nodes": ("system",),
    "variance": ("system",),
    "estimator": ("system", "queue", "fault_tree"),
    "optimize": ("system", "queue", "fault_tree"),
    "coverage": ("system", "queue", "fault_tree"),
    "paired": ("system", "queue", "fault_tree"),
    "variants": ("system", "queue", "traces", "fault_tree"),
    "compare": ("system", "queue", "traces", "fault_tree"),
    "require": ("system", "queue", "traces", "fault_tree"),
    "targets": ("system", "queue", "network", "traces", "fault_tree"),
}
# Sections that only some commands read. A spec may well hold those of every command.
_USED_BY = {
    "require": ("estimate", "qsim"),
    "variants": ("compare",),
    "compare": ("compare",),
    "optimize": ("optimize",),
    "coverage": ("coverage",),
    "variance": ("variance",),
    "tails": ("tails",),
    "targets": ("estimate", "compare", "optimize", "coverage", "variance", "qsim", "netsim"),
    "interval": ("estimate", "compare", "optimize", "coverage", "qsim", "netsim"),
    "queue.customers": ("estimate", "compare", "qsim"),
}


def study_function(command: str) -> Callable[[Job], Report]:
    """The function behind a command, imported only now so that no other command's engine loads."""
    match command:
        case "estimate":
            from resamp.studies.estimate.study import run
        case "compare":
            from resamp.studies.compare.study import run
        case "variance":
            from resamp.studies.variance.study import run
        case "optimize":
            from resamp.studies.optimize.study import run
        case "coverage":
            from resamp.studies.coverage.study import run
        case "qsim":
            from resamp.studies.qsim.study import run
        case "netsim":
            from resamp.studies.netsim.study import run
        case "tails":
            from resamp.studies.tails.study import run
        case "euclid":
            from resamp.studies.euclid.study import run
        case _:
            raise KeyError(command)
    return run


def commands_for(model: str) -> list[str]:
    return [name for name, study in STUDIES.items() if model in study.models]


def in_words(model: str) -> str:
    """A model's section as a sentence names it, such as "a fault tree"."""
    return {"traces": "traces", "euclid": "a euclid section"}.get(model, f"a {model}").replace(
        "_", " "
    )


def refusing(job: Job) -> set[str]:
    """The commands that work on this kind of model, but not with these inputs or this formula."""
    spec, inputs, found = job.spec, job.inputs, set()
    is_inexact = any(given.fit or given.upper is not None for given in inputs.values())
    if spec.system is not None:
        from resamp.models.system.build import build

        if is_inexact:
            found |= {"optimize", "coverage"}
        if build(job)[0].is_of_averages:
            found |= {"optimize", "variance"}
    elif spec.fault_tree is not None and is_inexact:
        found.add("coverage")  # `optimize` counts its lives as trials
    elif spec.queue is not None and spec.queue.is_staffing:
        found |= {"compare", "optimize", "coverage"}
    for command in STUDIES:
        try:
            require_usable(inputs, command)
        except InputError:
            found.add(command)
    return found


def require_model(spec: Spec, command: str | None = None) -> None:
    """Refuse a spec with two models or, for a command, with none that it works on."""
    wanted = STUDIES[command].models if command else ()
    if len(spec.models) > 1:
        raise InputError(
            f"a spec describes one model, but this has {' and '.join(spec.models)}. "
            "Give each its own file.",
            (spec.models[1],),
        )
    if wanted and not spec.models:
        raise InputError(f"{command} needs a {' or a '.join(wanted)} section, and there is none.")
    if wanted and spec.models[0] not in wanted:
        raise InputError(
            f"{command} works on {listed(map(in_words, wanted), last=' or ')}, not on "
            f"{in_words(spec.models[0])}. "
            f"For that, use {listed(commands_for(spec.models[0]), last=' or ')}.",
            (spec.models[0],),
        )
    if spec.system is None or command not in (None, "estimate", "compare"):
        refuse_failed(spec.target_list)
    if spec.queue is None:
        refuse_queue_targets(spec.target_list)


def require_usable(inputs: Mapping[str, Input], command: str) -> None:
    if reason := STUDIES[command].plain_inputs:
        for given in inputs.values():
            require_plain(given, f"{command} {reason}. Give it a plain column of measurements.")


def unused_sections(spec: Spec) -> list[Notice]:
    return [
        Notice(Code.UNUSED_SECTION, f'"{section}" has no effect on {in_words(model)}. Remove it.')
        for section, readers in _READ_BY.items()
        for model in spec.models
        if section in spec.model_fields_set and model not in readers
    ]


def unused_overrides(command: str, keys: Iterable[str]) -> list[Notice]:
    """A warning for each key that was set for this run, and that the command does not read."""
    return [
        Notice(
            Code.UNUSED_SETTING,
            f'"{key}" has no effect on {command}. It is for {listed(users, 7, last=" and ")}.',
        )
        for key in keys
        if (users := _USED_BY.get(key) or _USED_BY.get(str(key).split(".")[0]))
        and command not in users
    ]
