"""Where a report goes: the terminal, a folder, a picture and a page."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from resamp.cli import console
from resamp.core.errors import InputError, suggestion
from resamp.report import plots, terminal
from resamp.report.files import require_writable
from resamp.report.formats import to_csv, to_json
from resamp.report.model import Report
from resamp.report.view import view_of
from resamp.studies.results import save


@dataclass(frozen=True)
class Output:
    """The output options of a command."""

    output_format: str
    quiet: bool
    table: str | None = None
    out: Path | None = None
    plot: Path | None = None
    report: Path | None = None
    verbose: bool = False

    def check(self, tables: Collection[str]) -> None:
        """Refuse before the study any option that would fail after it. `tables` are the study's."""
        self._require_table(tables)
        if self.out is not None:
            require_writable(self.out, "--out")
        _require_file(self.plot, plots.FORMATS, "--plot")
        _require_file(self.report, ("html", "htm"), "--report")

    def deliver(self, report: Report) -> None:
        """Save and print. Whatever fails, as much as possible of a long run's answer is kept."""
        try:
            self.save(report)
        finally:
            self._print(report)
        self._require_table(report.sheets)

    def save(self, report: Report) -> None:
        extras: dict[Path, bytes] = {}
        try:
            self._draw(report, extras)
        finally:
            save(report, self.out, extras)

    def _draw(self, report: Report, extras: dict[Path, bytes]) -> None:
        command, plot = report.meta["command"], self.plot
        formats = ["svg"] if self.report and command not in plots.WITHOUT_PLOT else []
        formats += [plot.suffix[1:].lower()] if plot else []
        pictures = plots.pictures(report, command, formats) if formats else {}
        if plot is not None:
            extras[plot] = pictures[formats[-1]]
        if self.report is not None:
            from resamp.report.page import to_html

            extras[self.report] = to_html(report, pictures.get("svg", b"").decode()).encode()

    def _print(self, report: Report) -> None:
        table = self.table if self.table in report.sheets else None
        warnings = terminal.render_warnings(report)
        if self.output_format == "json":
            console.out(to_json(report))
        elif self.output_format == "csv":
            console.out(to_csv(report.sheets[table or next(iter(report.sheets))]), as_utf8=True)
        elif self.output_format == "markdown":
            from resamp.report.markdown import to_markdown

            console.out(to_markdown(report, table, verbose=self.verbose), as_utf8=True)
            if table is None:  # the Markdown has the notes
                warnings = ""
        elif table is not None:
            console.out(terminal.render(report, table))
        else:
            view = view_of(report, verbose=self.verbose, notes=not self.quiet)
            paint = terminal.coloured if console.takes_colour() else terminal.plain
            console.out(terminal.render_answer(view, paint, verbose=self.verbose))
            warnings = terminal.render_notes(view)
        if not self.quiet:
            console.err(warnings)

    def _require_table(self, tables: Collection[str]) -> None:
        if self.table is not None and self.table not in tables:
            message = f'there is no table "{self.table}". {suggestion(self.table, tables)}'
            raise InputError(message, place="--table")


def _require_file(path: Path | None, endings: tuple[str, ...], option: str) -> None:
    if path is None:
        return
    if path.suffix[1:].lower() not in endings:
        choices = f".{', .'.join(endings[:-1])} or .{endings[-1]}"
        raise InputError(f'"{path}" must end in {choices}.', place=option)
    if path.is_dir():
        raise InputError(f'"{path}" is a folder. Give the name of a file.', place=option)
    require_writable(path.parent, option)
