"""What every picture needs: fonts and room for the names in it, and legends clear of its data."""

import io
import math
from collections.abc import Iterable
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

_FONT = "DejaVu Sans"  # which comes with matplotlib
_LABEL_INCHES = 1.2  # what the plots' own sizes leave for the names along an axis


class NotebookFigure(Figure):
    """A figure that Jupyter shows even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=110)
        return content.getvalue()


def fonts_for(characters: Iterable[str]) -> tuple[list[str], set[str]]:
    """Installed font families that between them draw these characters, and those that none does."""
    lacking = {c for c in characters if not c.isascii() and c.isprintable()}
    lacking -= _drawn_by(FT2Font(font_manager.findfont(_FONT)), lacking)
    families = [_FONT]
    for path in sorted(font_manager.findSystemFonts(), key=_preference) if lacking else ():
        with suppress(OSError, RuntimeError):  # a file that FreeType or matplotlib cannot use
            font = FT2Font(path)
            if font.scalable and (drawn := _drawn_by(font, lacking)):
                font_manager.fontManager.addfont(path)  # it may be newer than matplotlib's list
                families.append(font.family_name)
                lacking -= drawn
        if not lacking:
            break
    return families, lacking


def characters_in(figure: Figure) -> set[str]:
    return {c for text in figure.findobj(Text) if text.get_visible() for c in text.get_text()}


def legend_of_panels(figure: Figure) -> None:
    """One legend, below the panels, for the series that any of them has."""
    found = {n: h for a in figure.axes for h, n in zip(*a.get_legend_handles_labels(), strict=True)}
    names = list(found)
    across = max(min(len(names), 90 // (8 + max(map(len, names), default=0))), 1)
    figure.legend([found[name] for name in names], names, loc="outside lower center", ncols=across)
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(names) / across))


def widen_for_names(figure: Figure) -> None:
    """Add what long names along an axis, or in a legend, would take from the panels."""
    labels = [label for axes in figure.axes for label in axes.get_yticklabels()]
    widest = max((label.get_window_extent().width for label in labels), default=0)
    overhangs = [
        (legend.get_window_extent().width - axes.bbox.width) * len(figure.axes)
        for axes in figure.axes
        if (legend := axes.get_legend())
    ]
    pixels = max(widest - _LABEL_INCHES * figure.dpi, 0) + max([0, *overhangs])
    figure.set_figwidth(figure.get_figwidth() + min(pixels / figure.dpi, 20))


def put_legends_below(figure: Figure) -> None:
    """Move each panel's legend under its axis, and make the figure taller to hold it."""
    legends = [(axes, legend) for axes in figure.axes if (legend := axes.get_legend())]
    if not legends:
        return
    for _, legend in legends:
        legend.set_in_layout(False)
    figure.draw_without_rendering()
    heights: dict[int, float] = {}  # of the tallest legend in each row of panels, in inches
    for axes, legend in legends:
        labels = axes.xaxis.get_tightbbox() if axes.axison else None
        drop = (axes.bbox.y0 - labels.y0) / figure.dpi if labels else 0
        legend.set_loc("upper center")
        legend.set_bbox_to_anchor((0.5, 0), offset_copy(axes.transAxes, figure, y=-drop))
        legend.set_in_layout(True)
        row, height = round(axes.bbox.y0), legend.get_window_extent().height / figure.dpi
        heights[row] = max(heights.get(row, 0), height)
    figure.set_figheight(figure.get_figheight() + sum(heights.values()))


def _drawn_by(font: FT2Font, characters: set[str]) -> set[str]:
    return {c for c in characters if font.get_char_index(ord(c))}


def _preference(path: str) -> tuple[bool, bool, str]:
    """A font's sort key: regular sans-serif faces first, as far as its file's name tells."""
    name = path.lower()
    return any(word in name for word in ("bold", "light", "black", "italic")), "serif" in name, name
