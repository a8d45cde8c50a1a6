"""Lays a chart's panels out as a figure, and turns the figure into the bytes of files."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from reports import marks
from reports.blocks import Chart
from reports.fonts import without_glyph_warnings
from reports.style import ALERT, INK, MARK, SIZE, as_typed, axis_label, text

FORMATS = ("png", "svg", "pdf")
# Sizes are in inches. Margins are worked out from the lengths of labels, which is several times
# quicker than Matplotlib's layout engines.
WIDTH = 9.0
_ONE_PANEL, _RIGHT, _TITLE, _LINE, _LETTER = 6.0, 0.18, 0.34, 0.155, 0.072
_ONE_PANEL_HEIGHT = 2.3
_TALLEST = 11.0  # of a grid that still prints on one sheet
_DOTS_PER_INCH = 150
_MOST_SYMBOLS, _MOST_POINTS, _MOST_PANELS = 2000, 12_000, 15  # that the page shows as vectors


def sheets(chart: Chart) -> Iterator[Chart]:
    """The chart, in several parts if it is too tall to print."""
    size = chart.columns * max(1, int(_TALLEST / (chart.height + 0.85)))
    parts = math.ceil(len(chart.panels) / size)
    name = (chart.name,) if isinstance(chart.name, str) else chart.name
    for part in range(parts):
        yield replace(
            chart,
            name=(*name, str(part + 1)) if part else name,
            title=f"{chart.title} ({part + 1} of {parts})" if parts > 1 else chart.title,
            panels=chart.panels[part * size : (part + 1) * size],
        )


def draw(chart: Chart) -> tuple[Figure, str]:
    """The figure, and the warning that it carries."""
    count = len(chart.panels)
    square = (count, chart.columns, chart.shared_rows) == (4, 3, False)
    columns = 2 if square else min(chart.columns, count)
    width = WIDTH if count > 1 or chart.wide else _ONE_PANEL
    if count == 1 and not chart.shared_rows:
        chart = replace(chart, height=max(chart.height, _ONE_PANEL_HEIGHT))
    figure = Figure(facecolor="white", dpi=_DOTS_PER_INCH)
    figure.set_layout_engine("none")
    axes = [figure.add_axes((0, 0, 1, 1)) for _ in chart.panels]
    for ax, panel in zip(axes, chart.panels, strict=True):
        panel.draw(ax)
    warning = _gather_marks(axes)
    legend = _add_legend(figure, axes, width)
    header = legend + (_LINE + 0.05 if warning else 0)
    height = _arrange(figure, chart, columns, width, header)
    if warning:
        look: dict[str, Any] = {"color": ALERT, "fontsize": SIZE, "fontweight": "bold"}
        where = (0.12 / width, 1 - (header - 0.04) / height)
        figure.text(*where, text(marks.headed(warning), 70), **look)
    return figure, warning


def _arrange(figure: Figure, chart: Chart, columns: int, width: float, header: float) -> float:
    """Size the figure and place its Axes, titles and labels. Returns its height."""
    axes = figure.axes
    for ax in axes:
        ax.yaxis.label.set_text(
            axis_label(as_typed(ax.get_ylabel()), int(chart.height / _LETTER) + 4)
        )
    ticks = 0.1 + _LETTER * max(map(_longest_tick, axes))
    names = ticks if chart.shared_rows else 0.0
    left = 0.1 + ticks - names + _LINE * max(_lines(ax.get_ylabel()) for ax in axes)
    above = _TITLE if any(panel.title for panel in chart.panels) else 0.12
    pitch = (width - names) / columns
    for ax in axes:
        ax.xaxis.label.set_text(
            axis_label(as_typed(ax.get_xlabel()), int((pitch - left) / _LETTER))
        )
    below = 0.3 + chart.footer + _LINE * max(_lines(ax.get_xlabel()) for ax in axes)
    step = above + chart.height + below
    across, height = pitch - left - _RIGHT, header + step * math.ceil(len(axes) / columns)
    figure.set_size_inches(width, height)
    titles = [panel.title for panel in chart.panels]
    for position, ax in enumerate(axes):
        row, column = divmod(position, columns)
        x, y = names + column * pitch + left, height - header - (row + 1) * step + below
        ax.set_position((x / width, y / height, across / width, chart.height / height))
        ax.xaxis.set_label_coords(0.5, -0.24 / chart.height)
        ax.yaxis.set_label_coords(-ticks / across, 0.5)
        if across > 3 and isinstance(locator := ax.xaxis.get_major_locator(), MaxNLocator):
            locator.set_params(nbins=int(1.8 * across))
        if chart.shared_rows and column:
            ax.tick_params(labelleft=False)
        if titles[position]:
            alone = not any(titles[position + 1 : (row + 1) * columns])
            room = width - x if alone else pitch - 0.1
            look: dict[str, Any] = {"fontsize": SIZE, "color": INK, "fontweight": "bold"}
            ax.set_title(text(titles[position], int(room / 0.083)), loc="left", y=1, pad=7, **look)
    return height


def _lines(label: str) -> int:
    return len(label.splitlines())


def _longest_tick(ax: Axes) -> int:
    low, high = sorted(ax.get_ylim())
    places = ax.yaxis.get_majorticklocs()
    labels = ax.yaxis.get_major_formatter().format_ticks(list(places))
    shown = (label for at, label in zip(places, labels, strict=True) if low <= at <= high)
    return max(map(len, shown), default=0)


def _gather_marks(axes: list[Axes]) -> str:
    """Panels keep only the warnings that set them apart from the rest."""
    labels = [[label for label in ax.texts if label.get_gid() == MARK] for ax in axes]
    each = [{part for one in own for part in one.get_text().split("; ")} for own in labels]
    shared = set.intersection(*each)
    for own, parts in zip(labels, each, strict=True):
        for label in own:
            label.set_text(marks.combine(*parts - shared))
    return marks.combine(*set.union(*each))


def _add_legend(figure: Figure, axes: list[Axes], width: float) -> float:
    """One legend for all the panels. Returns the height that it takes."""
    entries: dict[str, Any] = {}
    for ax in axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if not entries:
        return 0.0
    widths = [0.5 + 0.062 * len(label) for label in entries]
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if sum(map(max, np.array_split(widths, columns))) < width - 0.1:
            break
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="upper left",
        ncols=columns,
        frameon=False,
        fontsize=SIZE - 0.5,
        labelcolor=INK,
        handlelength=1.8,
        columnspacing=1.6,
    )
    return 0.08 + 0.18 * rows


@without_glyph_warnings()
def encode(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    if kind == "png":
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        image.save(buffer, "png", compress_level=3, dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))
    else:
        unset = ("Creator", "Date", "Format", "Type") if kind == "svg" else ("CreationDate",)
        figure.savefig(buffer, format=kind, metadata=dict.fromkeys(unset))
    return buffer.getvalue()


def is_dense(figure: Figure) -> bool:
    """Whether the figure is much smaller and quicker as pixels than as vectors."""
    lines = [line for ax in figure.axes for line in ax.lines]
    points = [np.size(line.get_xdata()) for line in lines]
    symbols = sum(
        size for size, line in zip(points, lines, strict=True) if line.get_marker() != "None"
    )
    return symbols > _MOST_SYMBOLS or sum(points) > _MOST_POINTS or len(figure.axes) > _MOST_PANELS


def with_palette(png: bytes) -> bytes:
    """A PNG file made small for the page."""
    image = Image.open(io.BytesIO(png)).quantize(255, Image.Quantize.MAXCOVERAGE)
    image.save(buffer := io.BytesIO(), "png")
    return buffer.getvalue()


def compact(svg: bytes) -> str:
    """An SVG file made small for the page. Matplotlib has outlined or escaped its words."""
    body = re.sub(r"<!--.*?-->", "", svg.decode(), flags=re.DOTALL)
    body = body[body.index("<svg") :]
    body = re.sub(r' id="[a-zA-Z0-9.]+_\d+"', "", body)
    body = re.sub(r'(?<= d=")[^"]*|(?<= [xy]=")[^"]*', _rounded, body)
    return re.sub(r"\s+", " ", body).replace("> <", "><")


def _rounded(coordinates: re.Match[str]) -> str:
    return re.sub(r"(?<=\.\d\d)\d+", "", coordinates[0])
