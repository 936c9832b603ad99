"""Turns a Python call's keywords into a study's settings, and runs it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial, wraps
from inspect import cleandoc
from numbers import Integral
from pathlib import Path
from typing import Any, ParamSpec

import numpy as np

from resamp.api.report import Report
from resamp.core.errors import InputError, InputErrors, Notice
from resamp.core.streams import new_seed
from resamp.report.files import require_writable
from resamp.spec.document import Document
from resamp.studies.file_pairs import Sides
from resamp.studies.results import save
from resamp.studies.runner import Settings, Source, run_study

Rng = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
Folder = str | os.PathLike[str] | None
P = ParamSpec("P")

# The keywords that stand for a key of the spec.
_SHORT_FORMS = {"level": "interval.level", "margin": "compare.margin"}
_COMMON = """\
rng : int or numpy.random.Generator, optional
    The source of randomness. By default it is the spec's seed, or 0, so a call always gives the
    same answer.
seed : int, optional
    The same as a whole number for `rng`.
overrides : dict, optional
    Dotted keys of the spec with their values, as ``--set`` takes them.
jobs : int, optional
    The cores to use; all by default. No result depends on it.
scheduler : str, optional
    The address of a Dask cluster to run on.
out : path, optional
    A folder in which to write each table as CSV, and ``report.json``."""


def public(function: Callable[P, Report]) -> Callable[P, Report]:
    """Fills in the part of a docstring that every command shares, and keeps --set out of errors."""

    @wraps(function)
    def call(*args: P.args, **keywords: P.kwargs) -> Report:
        try:
            return function(*args, **keywords)
        except InputError as error:
            if not any(problem.place == "--set" for problem in error.problems):
                raise
            raise InputErrors(
                InputError(p.message, p.key) if p.place == "--set" else p for p in error.problems
            ) from None

    if function.__doc__:
        call.__doc__ = cleandoc(function.__doc__).replace("{common}", _COMMON)
    return call


def settings_of(
    rng: Rng,
    seed: int | None,
    overrides: Mapping[str, Any] | None,
    jobs: int | None,
    scheduler: str | None,
    out: Folder,
    **keys: Any,
) -> Settings:
    """A call's keywords as a study's settings. Those in `keys` set the spec's, unless None."""
    if rng is not None and seed is not None:
        raise InputError("give rng or seed, and not both.")
    if rng is not None:
        seed = int(rng) if isinstance(rng, Integral) else new_seed(np.random.default_rng(rng))
    folder = None if out is None else Path(out)
    if folder is not None:
        require_writable(folder, "out")
    given = {_SHORT_FORMS.get(key, key): value for key, value in keys.items() if value is not None}
    return Settings(seed, {**(overrides or {}), **given}, jobs, scheduler, folder)


@dataclass(frozen=True)
class Call:
    """A study with all that it needs, which a report keeps so that it can be drawn later."""

    command: str
    source: Source | Document | Sides
    settings: Settings
    options: Mapping[str, Any]
    notices: tuple[Notice, ...] = ()  # about the data, from before they became a spec

    def run(self) -> Report:
        report = Report.of(run_study(self.command, self.source, self.settings, **self.options))
        report.warnings[:0] = self.notices
        if self.command in ("estimate", "compare") and not self.settings.for_plot:
            report.for_plot = partial(self._again_for_plot, report.meta)
        save(report, self.settings.out, {})
        return report

    def _again_for_plot(self, meta: Mapping[str, Any]) -> Report:
        """The study run again with the tables that a picture needs, which would slow every call."""
        report = replace(self, settings=replace(self.settings, for_plot=True, out=None)).run()
        if any(report.meta.get(key) != meta[key] for key in meta if key.endswith("sha256")):
            raise InputError(
                f"the spec or its data have changed since this report was made. Run {self.command} "
                "again, and plot that."
            )
        return report
