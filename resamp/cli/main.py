"""The `resamp` command. It imports only click until a command runs, so that --help is quick."""

import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from resamp.cli.exits import clean_exit
from resamp.cli.grouped_help import GroupedByTask
from resamp.cli.measure_options import MeasureCommand, measure_options
from resamp.core.version import __version__

if TYPE_CHECKING:
    from resamp.core.errors import InputError

_FILE = click.Path(readable=False)
_SET = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a dotted key of the spec. Repeatable.",
)
_PATH = click.Path(readable=False, path_type=Path)
_FORMAT = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv", "json", "markdown"]),
    default="table",
    help="How to print the results.",
)
_REPORT = click.option("--report", type=_PATH, metavar="FILE", help="Write one HTML page to share.")
_PLOT = click.option("--plot", type=_PATH, metavar="FILE", help="Draw a picture: PNG, SVG or PDF.")
_FAIL_IF = click.option(
    "--fail-if",
    type=click.Choice(["worse", "undecided", "higher", "lower"]),
    multiple=True,
    help="Exit with 3 on this verdict. Repeatable.",
)
_COMMON = [
    click.option("--skip", metavar="START", help="Leave out a warm-up: 60s, 100, 10% or auto."),
    _FORMAT,
    click.option("--table", metavar="NAME", help="Print only this table (csv prints the first)."),
    click.option("--out", type=_PATH, metavar="DIR", help="Write NAME.csv and report.json here."),
    _PLOT,
    _REPORT,
    click.option("--seed", type=click.IntRange(min=0), metavar="N", help="The seed; 0 by default."),
    _SET,
    click.option(
        "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Cores; all by default."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--quiet", is_flag=True, help="Show no progress and no warnings."),
    click.option("--verbose", is_flag=True, help="Print every warning in full, and the methods."),
]
# The flags that stand for a key of the spec.
_SHORT_FORMS = {
    "target": "targets",
    "require": "require",
    "level": "interval.level",
    "margin": "compare.margin",
    "skip": "skip",
}
_TAKE_REQUIREMENTS = ("estimate", "qsim", "measure", "init")
_TAKE_A_MARGIN = ("compare", "measure", "init")
_WITHOUT_TARGETS = ("tails", "euclid")


@click.group(
    cls=GroupedByTask,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80},
)
@click.version_option(__version__, prog_name="resamp")
def main() -> None:
    """From a load test, a benchmark, traces or a few tests of each part: whether an objective is
    met, whether a change helps, and what to measure next.

    \b
    Start with a file of your own, or with an example:
      resamp estimate results.jtl
      resamp init results.jtl
      resamp example checkout
    """


def _example(line: str) -> str:
    return f"\b\nExample:\n  {line}"


def _question_options(command: str) -> list[Callable[[Callable[..., None]], Callable[..., None]]]:
    """The options that say what is asked. Every analysis parses them all, so that it can say why
    one does not apply, but its help lists only those that do.
    """
    return [
        click.option(
            "--target",
            multiple=True,
            metavar="WORD",
            help="mean, median, p99 or failed. Repeatable.",
            hidden=command in _WITHOUT_TARGETS,
        ),
        click.option(
            "--require",
            multiple=True,
            metavar="LIMIT",
            help="Such as 'p99 <= 300ms'. Repeatable.",
            hidden=command not in _TAKE_REQUIREMENTS,
        ),
        click.option(
            "--level",
            metavar="P",
            help="The confidence level; 0.95 by default.",
            hidden=command in _WITHOUT_TARGETS,
        ),
        click.option(
            "--margin",
            metavar="SHARE",
            help="A difference too small to matter, as 3%.",
            hidden=command not in _TAKE_A_MARGIN,
        ),
    ]


def _analysis(
    example: str, plots: bool = True, cls: type[click.Command] = click.Command
) -> Callable[[Callable[..., None]], click.Command]:
    """A decorator that makes a function a command, with the options that every analysis takes."""

    def decorate(function: Callable[..., None]) -> click.Command:
        function = _with_short_forms(function)
        for option in reversed([*_question_options(function.__name__), *_COMMON]):
            if plots or option is not _PLOT:
                function = option(function)
        return main.command(cls=cls, epilog=_example(example))(clean_exit(function))

    return decorate


def _with_short_forms(function: Callable[..., None]) -> Callable[..., None]:
    """The command, with each short form turned into the --set that it stands for."""

    @wraps(function)
    def command(settings: tuple[str, ...], **options: Any) -> None:
        from resamp.core.errors import InputError, InputErrors

        if options["require"] and function.__name__ not in _TAKE_REQUIREMENTS:
            raise InputError(
                f"{function.__name__} does not judge requirements, so this could never fail. Use "
                "it with estimate, qsim or measure. The gate of compare is --fail-if.",
                place="--require",
            )
        flags = {}
        for flag, key in _SHORT_FORMS.items():
            if given := options.pop(flag):
                value = json.dumps(given, ensure_ascii=False) if isinstance(given, tuple) else given
                settings += (f"{key}={value}",)
                flags[key] = f"--{flag}"
        try:
            function(settings=settings, **options)
        except InputError as error:
            raise InputErrors(_at_its_flag(each, flags) for each in error.problems) from None

    return command


def _at_its_flag(problem: "InputError", flags: dict[str, str]) -> "InputError":
    """A problem of a key that a flag set, placed at that flag and not at --set."""
    from resamp.core.errors import InputError

    dotted = ".".join(map(str, problem.key))
    for key, flag in flags.items():
        if problem.place in ("--set", "") and f".{key}." in f".{dotted}.":
            return InputError(problem.message, place=flag)
    return problem


def _analyse(command: str, source: Any, common: dict[str, Any], **own: Any) -> None:
    from resamp.cli.analysis import analyse

    analyse(command, source, own, **common)


@_analysis("resamp estimate results.jtl --require 'p99 <= 300ms'")
@click.argument("file_or_spec", type=click.Path(readable=False, allow_dash=True))
def estimate(file_or_spec: str, **common: Any) -> None:
    """Estimate a file's series, a system, a queue or traces."""
    _analyse("estimate", file_or_spec, common)


@_analysis("resamp init results.jtl", plots=False)
@click.argument("file", type=_FILE)
def init(file: str, jobs: int | None, scheduler: str | None, **options: Any) -> None:
    """List what a data file holds, and write a spec to start from."""
    from resamp.cli.utilities import write_first_spec

    write_first_spec(file, **options)


@_analysis("resamp compare what-if.yaml")
@click.argument("spec", type=_FILE, metavar="SPEC_OR_OLD")
@click.argument("new", type=_FILE, required=False)
@click.option(
    "--each", type=float, metavar="FACTOR", help="Scale each input in turn, and rank the gains."
)
@_FAIL_IF
@click.option("--paired", is_flag=True, help="The i-th values of the two were measured together.")
def compare(spec: str, **common: Any) -> None:
    """Say whether a change helps: variants, specs or data files."""
    own = {key: common.pop(key) for key in ("new", "each", "fail_if", "paired")}
    _analyse("compare", spec, common, **own)


@_analysis("resamp measure ./old ./new --margin 3% --fail-if worse", cls=MeasureCommand)
@measure_options
@_FAIL_IF
def measure(**options: Any) -> None:
    """Run commands in turns, until the question is decided."""
    from resamp.cli import measuring

    measuring.measure(**options)


@_analysis("resamp optimize checkout.yaml --budget 100")
@click.argument("spec", type=_FILE)
@click.option("--budget", type=float, metavar="B", help="What the further observations may cost.")
@click.option("--width", type=float, metavar="W", help="The interval's width to reach cheaply.")
def optimize(spec: str, budget: float | None, width: float | None, **common: Any) -> None:
    """Say what to measure next, and how much."""
    _analyse("optimize", spec, common, budget=budget, width=width)


@_analysis("resamp coverage checkout.yaml --set coverage.replications=200")
@click.argument("spec", type=_FILE)
def coverage(spec: str, **common: Any) -> None:
    """Find how often an interval holds the truth."""
    _analyse("coverage", spec, common)


@_analysis("resamp variance checkout.yaml --set 'estimator.method=[complete, simple]'")
@click.argument("spec", type=_FILE)
def variance(spec: str, **common: Any) -> None:
    """Give each estimator's variance and bias."""
    _analyse("variance", spec, common)


@_analysis("resamp qsim dispatch.yaml --set queue.customers=1e5")
@click.argument("spec", type=_FILE)
def qsim(spec: str, **common: Any) -> None:
    """Simulate a queue's steady state."""
    _analyse("qsim", spec, common)


@_analysis("resamp netsim leaf-spine.yaml --plot completion.png")
@click.argument("spec", type=_FILE)
def netsim(spec: str, **common: Any) -> None:
    """Find when all messages arrive, and which link decides."""
    _analyse("netsim", spec, common)


@_analysis("resamp tails checkout.csv --column password_hash")
@click.argument("file_or_spec", type=click.Path(allow_dash=True))
@click.option("--column", metavar="NAME", help="The column to examine.")
@click.option("--k", type=click.IntRange(min=1), metavar="K", help="Use the K largest values.")
def tails(file_or_spec: str, column: str | None, k: int | None, **common: Any) -> None:
    """Say how heavy a tail is, and whether to trust its mean."""
    from resamp.studies.tails.study import as_spec

    _analyse("tails", as_spec(file_or_spec, column), common, k=k)


@_analysis("resamp euclid euclid-lognormal.yaml")
@click.argument("spec", type=_FILE)
def euclid(spec: str, **common: Any) -> None:
    """Compute with infinite and infinitesimal moments."""
    _analyse("euclid", spec, common)


@main.command(epilog=_example("resamp check *.yaml"))
@click.argument("specs", nargs=-1, required=True, type=_FILE, metavar="SPEC...")
@_FORMAT
@_REPORT
@_SET
@click.option("--quiet", is_flag=True, help="Show only the problems.")
@clean_exit
def check(**options: Any) -> None:
    """Report every problem of specs and their data files."""
    from resamp.cli.utilities import check_specs

    check_specs(**options)


@main.command(epilog=_example("resamp schema > resamp.schema.json"))
@clean_exit
def schema() -> None:
    """Print the JSON Schema of a spec, for editors."""
    from resamp.cli.utilities import print_schema

    print_schema()


def _example_names(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    from resamp.studies.examples import examples

    return [found.name for found in examples() if found.name.startswith(start)]


@main.command(epilog=_example("resamp example checkout"))
@click.argument("name", required=False, shell_complete=_example_names)
@clean_exit
def example(name: str | None) -> None:
    """List the bundled examples, or copy one here with its data."""
    from resamp.cli.utilities import list_examples, write_example

    if name is None:
        list_examples()
    else:
        write_example(name)
