"""The look that figures share. It is set on each Axes, and never in Matplotlib's settings."""

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, FuncFormatter, LogFormatter, MaxNLocator
from numpy.typing import ArrayLike

from reports.fonts import lend_fonts
from reports.wording import MINUS

# Okabe and Ito's palette without its yellow, then four of Paul Tol's muted colours.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#999933", "#882255", "#44AA99"),
)
MARKERS = ("o", "s", "D", "^", "v", "P", "X")
LINES = ("-", "--", "-.", ":")
INK, GREY, FAINT, ALERT = "#1f2933", "#66727f", "#e4e8ec", "#a33a00"
SIZE = 9  # points
MARK = "setline-mark"  # the id of the text that carries an Axes' warning
INTERVAL = (0.025, 0.5, 0.975)

Options = dict[str, Any]  # keyword arguments


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def marker(position: int) -> str:
    return MARKERS[position % len(MARKERS)]


def line(position: int) -> Options:
    """A line that differs from its neighbours by more than colour."""
    return {"color": colour(position), "linestyle": LINES[position % len(LINES)], "linewidth": 1.5}


def text(name: object, width: int = 60, lines: int = 1) -> str:
    """A user's text, which Matplotlib will show as typed: no mathtext and no hidden label."""
    plain = re.sub(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+", " ", str(name))
    if len(plain) > (room := width * lines):
        plain = f"{plain[: room // 2]}…{plain[-(room - room // 2 - 1) :]}"
    if lines > 1:
        plain = textwrap.fill(plain, width, break_on_hyphens=False)
    return re.sub("^_", " _", plain).replace("$", r"\$")


def band(ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, **options: Any) -> None:
    """A shaded interval."""
    x, lower, upper = (np.asarray(values, dtype=float) for values in (x, lower, upper))
    look: Options = {"alpha": 0.16, "linewidth": 0} | options
    ax.fill_between(x, lower, upper, **look)


def reference_line(ax: Axes, *, x: float | None = None, y: float | None = None) -> None:
    """A quiet line at a value that the reader compares with."""
    look: Options = {"color": GREY, "linewidth": 0.8, "linestyle": (0, (4, 3)), "zorder": 1}
    if x is not None:
        ax.axvline(x, **look)
    if y is not None:
        ax.axhline(y, **look)


def finish(ax: Axes, xlabel: str, ylabel: str, warning: str = "", *, zero: bool = False) -> None:
    """Label and tidy the axes, and mark them with any warning. `zero` starts the y axis there."""
    ax.set_xlabel(axis_label(xlabel, 60), fontsize=SIZE, color=GREY)
    ax.set_ylabel(axis_label(ylabel, 60), fontsize=SIZE, color=GREY)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)
    ax.tick_params(labelsize=SIZE - 0.5, colors=GREY, length=2.5)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(axis="y", color=FAINT, linewidth=0.7)
    ax.set_axisbelow(True)
    lend_fonts([ax.xaxis.label, ax.yaxis.label, *ax.texts])
    _ticks(ax.xaxis, xlabel)
    _ticks(ax.yaxis, ylabel)
    if zero:
        ax.set_ylim(0, 1.06 * ax.dataLim.y1 if ax.dataLim.y1 > 0 else 1)
    if warning:
        look: Options = {"ha": "right", "va": "top", "fontsize": SIZE - 1, "color": ALERT}
        ax.text(1, 1, text(warning), transform=ax.transAxes, gid=MARK, zorder=9, **look)


def finish_rows(ax: Axes, label: str, warning: str) -> None:
    """`finish`, for named rows along a horizontal scale."""
    finish(ax, label, "", warning)
    ax.grid(axis="y", visible=False)
    ax.grid(axis="x", color=FAINT, linewidth=0.7)
    ax.tick_params(axis="y", labelcolor=INK)
    lend_fonts(ax.get_yticklabels())


def axis_label(label: str, width: int) -> str:
    """A label that is too long for one line has its unit on a line of its own."""
    name, bracket, unit = label.rpartition(" (")
    if len(label) <= width or not bracket:
        return text(label, width, 3)
    return f"{text(name, width, 3)}\n{text(f'({unit}', width + 4, 2)}"


def as_typed(shown: str) -> str:
    """Undoes `text`, apart from any shortening."""
    return shown.replace("\n", " ").replace(r"\$", "$")


def _ticks(axis: Axis, label: str) -> None:
    if isinstance(axis.get_major_formatter(), LogFormatter):  # whose mathtext upsets the layout
        axis.set_major_formatter(FuncFormatter(tick))
    if not isinstance(axis.get_major_locator(), AutoLocator):
        return
    is_year = label.startswith(("Year", "Age"))
    steps = [1, 2, 5, 10] if is_year else [1, 2, 2.5, 5, 10]
    axis.set_major_locator(MaxNLocator(5, steps=steps, integer=is_year, min_n_ticks=2 - is_year))

    axis.set_major_formatter("{x:.0f}" if is_year else FuncFormatter(tick))
    if not is_year and axis.axis_name == "x":  # type: ignore[attr-defined]
        axis.set_major_locator(MaxNLocator(4, steps=steps))


def tick(value: float, position: int | None = None) -> str:
    if abs(value) < 1e-15:
        return "0"
    if 1e-4 <= abs(value) < 1e6:
        return f"{value:,.7g}".replace("-", MINUS)
    digits, power = f"{value:.4e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(digits):g}\N{MULTIPLICATION SIGN}10{raised}".replace("-", MINUS)
