"""The Python function for each command. Bad input raises `resamp.InputError`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, cast

from numpy.typing import ArrayLike

from resamp.api.calls import Call, Folder, Rng, public, settings_of
from resamp.api.data import Columns, is_data, sides
from resamp.api.report import Report
from resamp.core.errors import InputError
from resamp.studies.data_files import identifiers
from resamp.studies.results import save
from resamp.studies.runner import Source

Targets = str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None


@public
def estimate(
    spec: Source | ArrayLike,
    *,
    system: str | None = None,
    targets: Targets = None,
    level: float | None = None,
    require: Targets = None,
    paired: bool = False,
    skip: int | str | None = None,
    unit: str | None = None,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Estimate a mean, a percentile or a chance from measurements, with a confidence interval.

    Parameters
    ----------
    spec : array, list, Series, DataFrame, path or dict
        The observations, as numbers or timedeltas, in the order measured. Each column of a
        DataFrame is taken by itself, unless `system` combines them. A path names a data file or a
        spec, and a dict is a spec.
    system : str, optional
        A formula of the columns, such as ``"db + max(cache, app)"``.
    targets : str or list, optional
        What to estimate: "mean" (the default), "median", a percentile such as "p99.9", or a chance
        such as "P(<= 40)".
    level : float, optional
        The confidence level; 0.95 by default.
    require : str or list, optional
        Limits that must be shown to hold, such as "p95 <= 40". They set `Report.passed`.
    paired : bool, optional
        Whether the values in each row of the DataFrame were measured together.
    skip : int or str, optional
        A warm-up to leave out: so many observations, a share such as "10%", or "auto".
    unit : str, optional
        The unit of plain numbers, and of the answers, such as "ms".
    {common}

    Returns
    -------
    Report
        Index it by a target, or by a column and a target, for an `Estimate`.

    Examples
    --------
    >>> import numpy as np, pandas as pd, resamp
    >>> times = np.random.default_rng(0).gamma(9, 1, 200)
    >>> mean = resamp.estimate(times, level=0.9)["mean"]
    >>> mean.lower < 9 < mean.upper
    True
    >>> frame = pd.DataFrame({"db": times[:100], "app": times[100:]})
    >>> resamp.estimate(frame, system="db + app", require="p90 <= 40").passed
    True
    """
    keys = {"system": system, "targets": targets, "level": level, "require": require}
    settings = settings_of(rng, seed, overrides, jobs, scheduler, out, **keys, skip=skip, unit=unit)
    if not is_data(spec):
        if paired:
            raise InputError("paired is for a DataFrame. In a spec, write paired: [[a, b]].")
        return Call("estimate", cast(Source, spec), settings, {}).run()
    columns = Columns.of(spec)
    document = columns.document(settings.overrides, paired)
    notices = (*columns.notices, *columns.dependence(document))
    return Call("estimate", document, settings, {}, notices).run()


@public
def compare(
    spec: Source | ArrayLike,
    new: Source | ArrayLike | None = None,
    *,
    system: str | None = None,
    targets: Targets = None,
    level: float | None = None,
    margin: float | str | None = None,
    paired: bool = False,
    skip: int | str | None = None,
    unit: str | None = None,
    each: float | None = None,
    fail_if: str | Sequence[str] | None = None,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Say whether new measurements differ from old ones, or a variant from its spec.

    Parameters
    ----------
    spec : array, list, Series, DataFrame, path or dict
        The old observations, data file or spec. A spec may hold its own `variants`.
    new : array, list, Series, DataFrame, path or dict, optional
        The new ones, of the same kind. Each column of a DataFrame is set beside its namesake.
    system, targets, level, skip, unit : optional
        As for `estimate`.
    margin : float or str, optional
        A relative difference too small to matter, such as 0.02 or "2%". Without one, nothing can
        be shown "equivalent".
    paired : bool, optional
        Whether the i-th old and new values were measured together, as when the two took turns.
    each : float, optional
        In place of `new`: scale each input in turn by this factor, and rank the gains.
    fail_if : str or list, optional
        The verdicts that make `Report.passed` false: "worse", "undecided", "higher" or "lower".
    {common}

    Returns
    -------
    Report
        Index it by a target, or by a variant and a target, for a `Comparison`.

    Examples
    --------
    >>> import numpy as np, resamp
    >>> old, new = np.random.default_rng(0).gamma(9, [[1.0], [1.3]], (2, 200))
    >>> change = resamp.compare(old, new, margin=0.02)["mean"]
    >>> change.verdict, change.ratio_lower < 1.3 < change.ratio_upper
    ('higher', True)
    """
    keys = {"system": system, "targets": targets, "level": level, "margin": margin}
    settings = settings_of(rng, seed, overrides, jobs, scheduler, out, **keys, skip=skip, unit=unit)
    options: dict[str, Any] = {"each": each, "fail_if": fail_if, "paired": paired}
    if new is not None and is_data(spec) != is_data(new):
        raise InputError("give both sides as observations, or both as paths or specs.")
    if not is_data(spec):
        return Call("compare", cast(Source, spec), settings, options | {"new": new}).run()
    old = Columns.of(spec)
    if new is None:
        document = old.document(settings.overrides, paired)
        notices = (*old.notices, *old.dependence(document))
        return Call("compare", document, settings, options, notices).run()
    both, notices = sides(old, Columns.of(new), settings.overrides)
    return Call("compare", both, settings, options, notices).run()


@public
def optimize(
    spec: Source,
    *,
    budget: float | None = None,
    width: float | None = None,
    targets: Targets = None,
    level: float | None = None,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Plan which parts of a system or a queue to measure next, and how often.

    Parameters
    ----------
    spec : path or dict
        A system or a queue, with the observations in hand.
    budget : float, optional
        What the further observations may cost. Each costs 1, unless the spec says otherwise.
    width : float, optional
        In place of `budget`: the width of the first target's interval, to reach at least cost.
    targets : str or list, optional
        As for `estimate`.
    level : float, optional
        The confidence level; 0.95 by default.
    {common}

    Returns
    -------
    Report
        Its table "allocation" says how many observations to add to each input.

    Examples
    --------
    >>> import resamp
    >>> inputs = {"noisy": [5, 40, 12, 75, 22, 9], "steady": [10, 11, 10, 12, 11, 10]}
    >>> plan = resamp.optimize({"inputs": inputs, "system": "noisy + steady"}, budget=20)
    >>> noisy, steady = plan.tables["allocation"]["add"]
    >>> noisy > steady
    True
    """
    settings = settings_of(rng, seed, overrides, jobs, scheduler, out, targets=targets, level=level)
    return Call("optimize", spec, settings, {"budget": budget, "width": width}).run()


@public
def coverage(
    spec: Source,
    *,
    targets: Targets = None,
    level: float | None = None,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Count how often a spec's intervals hold the truth, on fresh samples.

    Parameters
    ----------
    spec : path or dict
        A system or a queue whose inputs are distributions with a sample size `n`.
    targets : str or list, optional
        As for `estimate`.
    level : float, optional
        The confidence level; 0.95 by default.
    {common}

    Returns
    -------
    Report
        Its table "coverage" has the share of intervals that held the truth.

    Examples
    --------
    >>> import resamp
    >>> spec = {"inputs": {"a": {"dist": "exponential", "mean": 2, "n": 40}}, "system": "a"}
    >>> report = resamp.coverage(spec, level=0.9, overrides={"coverage.replications": 50}, jobs=1)
    >>> bool(report.tables["coverage"]["coverage"][0] > 0.75)
    True
    """
    settings = settings_of(rng, seed, overrides, jobs, scheduler, out, targets=targets, level=level)
    return Call("coverage", spec, settings, {}).run()


@public
def variance(
    spec: Source,
    *,
    targets: Targets = None,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Give each estimator's variance and bias at a spec's sample sizes.

    Parameters
    ----------
    spec : path or dict
        A system.
    targets : str or list, optional
        As for `estimate`.
    {common}

    Returns
    -------
    Report
        Its table "variance" has a row for each target and estimator.

    Examples
    --------
    >>> import resamp
    >>> spec = {"inputs": {"a": {"dist": "exponential", "mean": 2, "n": 40}}, "system": "a"}
    >>> round(float(resamp.variance(spec).tables["variance"]["variance"][0]), 3)  # 2² / 40
    0.1
    """
    settings = settings_of(rng, seed, overrides, jobs, scheduler, out, targets=targets)
    return Call("variance", spec, settings, {}).run()


@public
def qsim(
    spec: Source,
    *,
    targets: Targets = None,
    level: float | None = None,
    require: Targets = None,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Simulate a queue network's steady state, beside any closed form.

    Parameters
    ----------
    spec : path or dict
        A spec with a `queue` section.
    targets : str or list, optional
        As for `estimate`.
    level : float, optional
        The confidence level; 0.95 by default.
    require : str or list, optional
        As for `estimate`.
    {common}

    Returns
    -------
    Report
        Its table "stations" has the load and the times at each station.

    Examples
    --------
    >>> import resamp
    >>> gap, work = ({"dist": "exponential", "mean": mean} for mean in (2, 1))
    >>> stations = [{"name": "web", "arrivals": "gap", "service": "work"}]
    >>> queue = {"stations": stations, "customers": 20000}
    >>> report = resamp.qsim({"inputs": {"gap": gap, "work": work}, "queue": queue})
    >>> float(report.tables["stations"]["theory"][0])
    2.0
    """
    settings = settings_of(
        rng, seed, overrides, jobs, scheduler, out, targets=targets, level=level, require=require
    )
    return Call("qsim", spec, settings, {}).run()


@public
def netsim(
    spec: Source,
    *,
    targets: Targets = None,
    level: float | None = None,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Find when all of a network's messages have arrived, and which link decides.

    Parameters
    ----------
    spec : path or dict
        A spec with a `network` section.
    targets : str or list, optional
        As for `estimate`.
    level : float, optional
        The confidence level; 0.95 by default.
    {common}

    Returns
    -------
    Report
        Its tables "completion" and "links" hold the times and the bottlenecks.

    Examples
    --------
    >>> import resamp
    >>> network = {
    ...     "links": [{"between": ["a", "b"], "capacity": "1 Gb/s"}],
    ...     "rate": "pace",
    ...     "messages": [{"from": "a", "to": "b", "size": "1 GB"}],
    ... }
    >>> inputs = {"pace": {"dist": "uniform", "low": 400, "high": 800}}  # Mb/s
    >>> report = resamp.netsim({"inputs": inputs, "network": network})
    >>> bool(10 < report.tables["completion"]["estimate"][0] < 20)  # seconds
    True
    """
    settings = settings_of(rng, seed, overrides, jobs, scheduler, out, targets=targets, level=level)
    return Call("netsim", spec, settings, {}).run()


@public
def tails(
    source: Source | ArrayLike,
    *,
    column: str | None = None,
    k: int | None = None,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Say how heavy the tail of some observations is, and whether to trust their mean.

    Parameters
    ----------
    source : array, list, Series, DataFrame, path or dict
        Observations, a data file, or a spec whose inputs are examined.
    column : str, optional
        The column of a data file to examine.
    k : int, optional
        How many of the largest values to use. By default it is chosen from the data.
    {common}

    Returns
    -------
    Report
        Its table "verdict" has the tail index `alpha`, with its limits.

    Examples
    --------
    >>> import numpy as np, resamp
    >>> sizes = 1 + np.random.default_rng(0).pareto(1.5, 2000)
    >>> verdict = resamp.tails(sizes).tables["verdict"].iloc[0]
    >>> bool(verdict.lower < 1.5 < verdict.upper)
    True
    """
    from resamp.studies.tails.study import as_spec

    settings = settings_of(rng, seed, overrides, jobs, scheduler, out)
    if hasattr(source, "columns") and column is None:
        columns = Columns.of(source)
        words = identifiers(columns.values)
        source = {"inputs": {words[name]: own for name, own in columns.values.items()}}
        return Call("tails", source, settings, {"k": k}, columns.notices).run()
    return Call("tails", as_spec(source, column), settings, {"k": k}).run()


@public
def euclid(
    spec: Source,
    *,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """Compute with moments that are infinite or infinitesimal, as numbers.

    Parameters
    ----------
    spec : path or dict
        A spec with a `euclid` section.
    {common}

    Returns
    -------
    Report
        Its table "moments" has the mean and the variance of each variable.

    Examples
    --------
    >>> import resamp
    >>> x = {"dist": "normal", "mean": "alpha", "sd": 1}
    >>> "moments" in resamp.euclid({"euclid": {"variables": {"x": x}}}).tables
    True
    """
    settings = settings_of(rng, seed, overrides, jobs, scheduler, out)
    return Call("euclid", spec, settings, {}).run()


@public
def init(
    file: str | os.PathLike[str],
    *,
    rng: Rng = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
) -> Report:
    """List what a data file holds, and write a spec for it in the current folder.

    Parameters
    ----------
    file : path
        A table, a tool's export, or traces. No existing file is overwritten.
    {common}

    Returns
    -------
    Report
        Its summary names the spec that was written.

    Examples
    --------
    >>> import pathlib, resamp
    >>> _ = pathlib.Path("times.csv").write_text("ms\\n12\\n15\\n11\\n")
    >>> _ = resamp.init("times.csv")
    >>> resamp.estimate("times.yaml")["mean"].estimate > 12
    True
    """
    from resamp.studies.init import study

    settings = settings_of(rng, seed, overrides, jobs, scheduler, out)
    report = study.init(file, settings.overrides, settings.seed)
    save(report, settings.out, {})
    return Report.of(report)
