"""Charts as inline SVG. Every series differs in dash, mark or hatch as well as in colour."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from markupsafe import Markup

from ...schemas.text import Language, say
from .blocks import Chart, Numbers, Series
from .markup import tag, together
from .scales import Scale, scale_of

# Okabe and Ito's colours, which stay distinct with any colour blindness.
_COLOURS = ("#0b5394", "#d55e00", "#00896b", "#b0508a", "#b8860b", "#3d9bd1", "#444444")
_TONE_COLOURS = {"bad": 1, "good": 2}
_DASHES = (None, "7 3", "2 3", "9 3 2 3", "13 4", "4 2 1 2 1 2")
_MARKS = (
    "m-2.7 0a2.7 2.7 0 1 0 5.4 0a2.7 2.7 0 1 0-5.4 0",
    "m-2.5-2.5h5v5h-5z",
    "m0-3.4l3.2 5.8h-6.4z",
    "m0-3.5l3.5 3.5-3.5 3.5-3.5-3.5z",
    "m0 3.4l3.2-5.8h-6.4z",
)
_HATCHES = ("", "M0 6L6 0", "M0 3H6", "M0 0L6 6", "M3 0V6", "M0 6L6 0M0 0L6 6", "M0 3H6M3 0V6")
_HEIGHT, _CHARACTER = 250, 6.3


@dataclass(frozen=True)
class _Frame:
    """The plotting area and its two scales."""

    left: float
    right: float
    top: float
    bottom: float
    across: Scale
    up: Scale

    def x(self, value: float) -> float:
        return self.left + self.across.share(value) * (self.right - self.left)

    def y(self, value: float) -> float:
        return self.bottom - self.up.share(value) * (self.bottom - self.top)

    def at(self, x: float, y: float) -> str:
        return f"{self.x(x):.1f} {self.y(y):.1f}"


def hatches() -> Markup:
    """The fills of bars, defined once for the page."""
    patterns = [
        tag(
            "pattern",
            tag("rect", width=6, height=6, fill=colour),
            tag("path", d=hatch, stroke="#fff", stroke_width=1.1),
            id=f"hatch{i}",
            width=6,
            height=6,
            patternUnits="userSpaceOnUse",
        )
        for i, (colour, hatch) in enumerate(zip(_COLOURS, _HATCHES, strict=True))
    ]
    return tag("svg", tag("defs", patterns), class_="defs", aria_hidden="true")


def draw_chart(chart: Chart, language: Language) -> Markup:
    width = 1000 if chart.wide else 490
    frame, height, slanted = _frame(chart, language, width)
    styles = _styles(chart.series)
    # Bands lie under bars, and bars under lines and points.
    layers = ("band", "stack", "bars", "line", "points")
    order = sorted(range(len(styles)), key=lambda i: layers.index(chart.series[i].kind))
    floors: dict[float, float] = defaultdict(float)
    title = say(chart.title, language)
    drawing = tag(
        "svg",
        _axes(chart, frame, height, slanted, language),
        [_series(chart, i, styles[i], frame, floors) for i in order],
        viewBox=f"0 0 {width} {height}",
        role="img",
        aria_label=title,
    )
    legend = [
        tag("li", _key(series, style), say(series.label, language))
        for series, style in zip(chart.series, styles, strict=True)
    ]
    return tag(
        "figure",
        tag("figcaption", title),
        drawing,
        tag("ul", legend, class_="legend"),
        class_="wide" if chart.wide else None,
    )


def _styles(series: Sequence[Series]) -> list[tuple[int, int]]:
    """Each series' colour, and its place among those of its kind, which sets dash or mark."""
    kinds = [one.kind for one in series]
    drawn = [kind != "band" for kind in kinds]
    places = [kinds[:i].count(kind) for i, kind in enumerate(kinds)]
    return [
        (_TONE_COLOURS.get(one.tone, sum(drawn[:i]) if drawn[i] else places[i]), places[i])
        for i, one in enumerate(series)
    ]


def _known(values: Numbers) -> list[float]:
    return [float(value) for value in values if value is not None and math.isfinite(value)]


def _rows(*columns: Numbers) -> Iterator[list[tuple[float, ...]]]:
    """Stretches of rows in which every column has a value."""
    rows = [tuple(_known(row)) for row in zip(*columns, strict=False)]
    for whole, stretch in groupby(rows, key=lambda row: len(row) == len(columns)):
        if whole:
            yield list(stretch)


def _spacing(chart: Chart) -> float:
    places = sorted({x for series in chart.series for x in _known(series.x)})
    return min((after - before for before, after in pairwise(places)), default=1.0)


def _frame(chart: Chart, language: Language, width: int) -> tuple[_Frame, int, bool]:
    xs = [x for series in chart.series for x in _known(series.x)]
    ys = [y for s in chart.series if s.kind != "stack" for y in _known([*s.y, *s.low, *s.high])]
    totals: dict[float, float] = defaultdict(float)
    for series in chart.series:
        if series.kind == "stack":
            for x, y in (row for rows in _rows(series.x, series.y) for row in rows):
                totals[x] += y
                ys.append(totals[x])
    solid = any(series.kind in ("bars", "stack") for series in chart.series)
    margin = _spacing(chart) * 0.6 if solid else (max(xs) - min(xs)) / 60 if xs else 0
    across = scale_of(chart.x, xs, language, most=width // 75, margin=margin)
    up = scale_of(chart.y, [*ys, 0] if solid else ys, language, most=5, margin=None)
    left = 30 + _CHARACTER * max((len(label) for _, label in up.ticks), default=1)
    longest = _CHARACTER * max((min(len(label), 22) for _, label in across.ticks), default=1)
    slanted = longest + 4 > (width - left) / max(len(across.ticks), 1)
    extra = round(longest * 0.65) if slanted else 0
    return _Frame(left, width - 26, 8, _HEIGHT - 40, across, up), _HEIGHT + extra, slanted


def _axes(chart: Chart, frame: _Frame, height: int, slanted: bool, language: Language) -> Markup:
    rules = "".join(f"M{frame.left:.0f} {frame.y(y):.1f}H{frame.right}" for y, _ in frame.up.ticks)
    base = f"M{frame.left:.0f} {frame.bottom}H{frame.right}"
    if frame.up.low < 0 < frame.up.high:
        base += f"M{frame.left:.0f} {frame.y(0):.1f}H{frame.right}"
    labels = [
        tag("text", label, x=frame.left - 6, y=frame.y(y) + 4, class_="end")
        for y, label in frame.up.ticks
    ]
    every = math.ceil(len(frame.across.ticks) * 14 / (frame.right - frame.left)) or 1
    for x, label in frame.across.ticks[::every]:
        base += f"M{frame.x(x):.1f} {frame.bottom}v4"
        place = f"translate({frame.x(x):.1f} {frame.bottom + 16})" + " rotate(-40)" * slanted
        short = label if len(label) <= 22 else label[:21] + "…"
        labels.append(tag("text", short, transform=place, class_="end" if slanted else None))
    middle = f"translate(11 {(frame.top + frame.bottom) / 2}) rotate(-90)"
    centre = (frame.left + frame.right) / 2
    return together(
        [
            tag("path", d=rules, class_="rule"),
            tag("path", d=base, class_="base"),
            labels,
            tag("text", say(chart.x.title, language), x=centre, y=height - 5, class_="title"),
            tag("text", say(chart.y.title, language), transform=middle, class_="title"),
        ]
    )


def _series(
    chart: Chart, index: int, style: tuple[int, int], frame: _Frame, floors: dict[float, float]
) -> Markup:
    series = chart.series[index]
    if series.kind == "band":
        outline = "".join(
            "M"
            + " ".join(frame.at(x, high) for x, _, high in rows)
            + " "
            + " ".join(frame.at(x, low) for x, low, _ in reversed(rows))
            + "z"
            for rows in _rows(series.x, series.low, series.high)
        )
        return _painted(series, style, outline)
    stretches = list(_rows(series.x, series.y))
    if series.kind == "line":
        lines = ("M" + " ".join(frame.at(*row) for row in rows) + "h0" for rows in stretches)
        return _painted(series, style, "".join(lines))
    peers = [i for i, other in enumerate(chart.series) if other.kind == series.kind]
    # Bars stand side by side, and so do points on named categories, lest they hide each other.
    apart = series.kind == "bars" or (series.kind == "points" and bool(chart.x.categories))
    slot = (
        _spacing(chart) * (0.78 if series.kind != "points" else 0.5) / (len(peers) if apart else 1)
    )
    shift = (peers.index(index) - (len(peers) - 1) / 2) * slot if apart else 0
    shapes = []
    for x, y in (row for rows in stretches for row in rows):
        if series.kind == "points":
            shapes.append(f"M{frame.at(x + shift, y)}{_MARKS[style[1] % len(_MARKS)]}")
            continue
        floor = floors[x] if series.kind == "stack" else 0
        floors[x] += y if series.kind == "stack" else 0
        shapes.append(
            f"M{frame.at(x + shift - slot / 2, floor)}V{frame.y(floor + y):.1f}"
            f"H{frame.x(x + shift + slot / 2):.1f}V{frame.y(floor):.1f}z"
        )
    whiskers = "".join(
        f"M{frame.at(x + shift, low)}m-2.5 0h5m-2.5 0V{frame.y(high):.1f}m-2.5 0h5"
        for rows in _rows(series.x, series.low, series.high)
        for x, low, high in rows
    )
    ink = _colour(style) if series.kind == "points" else "#222"
    drawn = tag("path", d=whiskers, stroke=ink, fill="none") if whiskers else None
    return together([_painted(series, style, "".join(shapes)), drawn])


def _colour(style: tuple[int, int]) -> str:
    return _COLOURS[style[0] % len(_COLOURS)]


def _painted(series: Series, style: tuple[int, int], outline: str) -> Markup:
    dash = _DASHES[style[1] % len(_DASHES)]
    if series.kind == "line":
        return tag("path", d=outline, class_="line", stroke=_colour(style), stroke_dasharray=dash)
    if series.kind == "band":
        colour = _colour(style)
        return tag(
            "path", d=outline, class_="band", fill=colour, stroke=colour, stroke_dasharray=dash
        )
    if series.kind == "points":
        return tag("path", d=outline, fill=_colour(style))
    return tag("path", d=outline, fill=f"url(#hatch{style[0] % len(_COLOURS)})")


def _key(series: Series, style: tuple[int, int]) -> Markup:
    sample = {"line": "M1 6h26", "points": f"M14 6{_MARKS[style[1] % len(_MARKS)]}"}
    outline = sample.get(series.kind, "M4 1h20v10h-20z")
    return tag("svg", _painted(series, style, outline), viewBox="0 0 28 12", aria_hidden="true")
