"""Charts as inline SVG, with the values of each x shown on hover by the style sheet alone."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from markupsafe import Markup

from ...schemas.text import Language, Text, say
from .axes import Frame, draw_axes, frame_of, stretches
from .blocks import Chart, Series
from .formats import shown
from .markup import classes, tag, together
from .palette import Paint, in_order, paints

# Bands lie under bars, and bars under lines and points.
_LAYERS = ("band", "stack", "bars", "line", "points")
_TO = Text("to", "a")
_NARROWEST_SPOT, _WIDEST_BAR = 2, 64
_USUAL, _WIDE = 460, 960


def draw_chart(
    chart: Chart, language: Language, *, values: bool = True, small: tuple[int, int] | None = None
) -> Markup:
    """A `small` one has that width and depth, and leaves its axes' titles to its caption."""
    chart = replace(chart, series=in_order(chart.series))
    painted = paints(chart.series)

    def plot(width: int, depth: int = 170, style: str | None = None) -> Markup:
        frame = frame_of(chart, language, width, depth)
        order = sorted(range(len(painted)), key=lambda i: _LAYERS.index(chart.series[i].kind))
        floors: dict[float, float] = defaultdict(float)
        drawing = tag(
            "svg",
            draw_axes(frame),
            [_series(chart, i, painted[i], frame, floors) for i in order],
            viewBox=f"0 0 {frame.width} {frame.height}",
            role="img",
            aria_label=say(chart.title, language),
        )
        spots = _spots(chart, frame, language) if values else None
        return tag("div", drawing, spots, class_=classes("plot", style))

    keys = [
        tag("li", _key(series, paint), say(series.label, language))
        for series, paint in zip(chart.series, painted, strict=True)
    ]
    legend = tag("ul", keys, class_="legend")
    if small:
        return together([legend, plot(*small)])
    return together(
        [
            tag("p", say(chart.y.title, language), class_="up"),
            [plot(_WIDE, style="broad"), plot(_USUAL, style="phone")]
            if chart.wide
            else plot(_USUAL),
            tag("p", say(chart.x.title, language), class_="across"),
            legend,
        ]
    )


def _spots(chart: Chart, frame: Frame, language: Language) -> Markup | None:
    """A strip over each x, holding what every series is there."""
    lines: dict[float, dict[int, str]] = defaultdict(dict)
    to = _TO.say(language)
    for index, series in enumerate(chart.series):
        label = say(series.label, language)
        spans = {
            x: f" {to} ".join(shown(end, chart.y.format, language) for end in ends)
            for rows in stretches(series.x, series.low, series.high)
            for x, *ends in rows
        }
        said = {
            x: shown(y, chart.y.format, language) + (f" ({spans[x]})" if x in spans else "")
            for rows in stretches(series.x, series.y)
            for x, y in rows
        }
        for x, words in (spans | said).items():
            lines[x][index] = f"{label}: {words}"
    names = dict(enumerate(chart.x.categories))
    places: list[tuple[float, float]] = []
    for x in sorted(lines):
        apart = not places or frame.x(x) - places[-1][1] >= _NARROWEST_SPOT
        if apart and (x in names or not names):
            places.append((x, frame.x(x)))
    if not places:
        return None
    edges = [frame.left, *((a + b) / 2 for (_, a), (_, b) in pairwise(places)), frame.right]
    title, middle = say(chart.x.title, language), (frame.left + frame.right) / 2
    spots = []
    for (x, at), (start, end) in zip(places, pairwise(edges), strict=True):
        name = say(names[int(x)], language) if names else shown(x, chart.x.format, language)
        words = "\n".join([f"{title}: {name}", *lines[x].values()])
        # The values appear on the far side, so that they do not cover what they are of.
        spots.append(
            tag("i" if at < middle else "b", style=f"flex:{end - start:.1f}", data_v=words)
        )
    sides = (
        frame.top / frame.height,
        1 - frame.right / frame.width,
        1 - frame.bottom / frame.height,
        frame.left / frame.width,
    )
    inset = " ".join(f"{side:.1%}" for side in sides)
    return tag("div", spots, class_="spots", style=f"inset:{inset}")


def _series(
    chart: Chart, index: int, paint: Paint, frame: Frame, floors: dict[float, float]
) -> Markup:
    series = chart.series[index]
    if series.kind == "band":
        outline = "".join(
            "M"
            + " ".join(frame.at(x, high) for x, _, high in rows)
            + " "
            + " ".join(frame.at(x, low) for x, low, _ in reversed(rows))
            + "z"
            for rows in stretches(series.x, series.low, series.high)
        )
        return _painted(series, paint, outline)
    drawn = list(stretches(series.x, series.y))
    if series.kind == "line":
        lines = ("M" + " ".join(frame.at(*row) for row in rows) + "h0" for rows in drawn)
        return _painted(series, paint, "".join(lines))
    peers = [i for i, other in enumerate(chart.series) if other.kind == series.kind]
    # Bars stand side by side, and so do points on named categories, lest they hide each other.
    apart = series.kind == "bars" or (series.kind == "points" and bool(chart.x.categories))
    room = frame.spacing * (0.74 if series.kind != "points" else 0.5) / (len(peers) if apart else 1)
    unit = (frame.right - frame.left) / (frame.across.high - frame.across.low)
    slot = min(room, _WIDEST_BAR / unit)
    shift = (peers.index(index) - (len(peers) - 1) / 2) * slot if apart else 0
    shapes = []
    for x, y in (row for rows in drawn for row in rows):
        if series.kind == "points":
            shapes.append(f"M{frame.at(x + shift, y)}{paint.mark}")
            continue
        floor = floors[x] if series.kind == "stack" else 0
        floors[x] += y if series.kind == "stack" else 0
        shapes.append(
            f"M{frame.at(x + shift - slot / 2, floor)}V{frame.y(floor + y):.1f}"
            f"H{frame.x(x + shift + slot / 2):.1f}V{frame.y(floor):.1f}z"
        )
    whiskers = "".join(
        f"M{frame.at(x + shift, low)}m-2.5 0h5m-2.5 0V{frame.y(high):.1f}m-2.5 0h5"
        for rows in stretches(series.x, series.low, series.high)
        for x, low, high in rows
    )
    ink = paint.colour if series.kind == "points" else "#222"
    spans = tag("path", d=whiskers, stroke=ink, fill="none") if whiskers else None
    return together([_painted(series, paint, "".join(shapes)), spans])


def _painted(series: Series, paint: Paint, outline: str) -> Markup:
    stroke = {"stroke": paint.colour, "stroke_dasharray": paint.dash}
    if series.kind == "line":
        return tag("path", d=outline, class_="line", **stroke)
    if series.kind == "band":
        return tag("path", d=outline, class_="band", fill=paint.colour, **stroke)
    return tag("path", d=outline, fill=paint.colour if series.kind == "points" else paint.fill)


def _key(series: Series, paint: Paint) -> Markup:
    sample = {"line": "M1 6h22", "points": f"M12 6{paint.mark}"}
    outline = sample.get(series.kind, "M6 1h16v10h-16z")
    return tag("svg", _painted(series, paint, outline), viewBox="0 0 24 12", aria_hidden="true")
