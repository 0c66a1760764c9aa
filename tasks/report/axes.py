"""A chart's plotting area, laid out so that its labels fit, and its axes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from textwrap import wrap

from markupsafe import Markup

from ...schemas.text import Language
from .blocks import Chart, Numbers
from .markup import tag, together
from .scales import Scale, scale_of

# Room is left for a wide font at the size that a phone needs.
_EM, _LINE = 12.5, 15
_LONGEST_LABEL = 24
_SLANT = math.radians(40)


@dataclass(frozen=True)
class Frame:
    """`labels` are the x axis's, each in one or two lines. `spacing` is the least step of x."""

    width: int
    height: int
    left: float
    right: float
    top: float
    bottom: float
    across: Scale
    up: Scale
    labels: list[tuple[float, list[str]]]
    slanted: bool
    spacing: float

    def x(self, value: float) -> float:
        return self.left + self.across.share(value) * (self.right - self.left)

    def y(self, value: float) -> float:
        return self.bottom - self.up.share(value) * (self.bottom - self.top)

    def at(self, x: float, y: float) -> str:
        return f"{self.x(x):.1f} {self.y(y):.1f}"


def known(values: Numbers) -> list[float]:
    return [float(value) for value in values if value is not None and math.isfinite(value)]


def stretches(*columns: Numbers) -> Iterator[list[list[float]]]:
    """Stretches of rows in which every column has a value."""
    rows = [known(row) for row in zip(*columns, strict=False)]
    for whole, stretch in groupby(rows, key=lambda row: len(row) == len(columns)):
        if whole:
            yield list(stretch)


def frame_of(chart: Chart, language: Language, width: int, depth: int) -> Frame:
    """`depth` is the height of the plotting area; the labels add what they need."""
    xs = sorted({x for series in chart.series for x in known(series.x)})
    ys = [y for s in chart.series if s.kind != "stack" for y in known([*s.y, *s.low, *s.high])]
    totals: dict[float, float] = defaultdict(float)
    for series in chart.series:
        if series.kind == "stack":
            for x, y in (row for rows in stretches(series.x, series.y) for row in rows):
                totals[x] += y
                ys.append(totals[x])
    steps = [after - before for before, after in pairwise(xs)]
    spacing = 1.0 if chart.x.categories else min(steps, default=1.0)
    if chart.x.format == "month":
        spacing = min(spacing, 3)
    solid = any(series.kind in ("bars", "stack") for series in chart.series)
    margin = spacing * 0.6 if solid else (xs[-1] - xs[0]) / 60 if xs else 0
    up = scale_of(chart.y, [*ys, 0] if solid else ys, language, most=depth // 36 + 1, margin=None)
    across = scale_of(chart.x, xs, language, most=width // 72, margin=margin)
    left = 8 + max((text_width(label) for _, label in up.ticks), default=0)
    labels, slanted, left, right = _fitted(across, bool(chart.x.categories), left, width)
    longest = max((text_width(lines[0]) for _, lines in labels), default=0)
    most_lines = max((len(lines) for _, lines in labels), default=1)
    below = 8 + (longest * math.sin(_SLANT) + _LINE if slanted else most_lines * _LINE)
    top, bottom = 9, 9 + depth
    height = math.ceil(bottom + below)
    return Frame(width, height, left, right, top, bottom, across, up, labels, slanted, spacing)


def text_width(text: str) -> float:
    return _EM * sum(map(_width, text))


def _width(character: str) -> float:
    if character in " \u00a0.,:;iljtfrI()-":
        return 0.38
    if character in "mwMW%…−+<>=" or character > "\u2e7f":
        return 1
    return 0.76 if character.isupper() else 0.64


def _fitted(
    across: Scale, named: bool, left: float, width: int
) -> tuple[list[tuple[float, list[str]]], bool, float, float]:
    """The labels of the x axis, whether they slant, and the area's left and right."""
    ticks = across.ticks
    if not named:
        half = max((text_width(label) for _, label in ticks), default=0) / 2
        left, right = max(left, half), width - max(half, 6)
        gaps = [across.share(b) - across.share(a) for (a, _), (b, _) in pairwise(ticks)]
        every = math.ceil((2 * half + 6) / (min(gaps, default=1) * (right - left)))
        return [(x, [label]) for x, label in ticks[::every]], False, left, right
    right = width - 6
    room = (right - left) / len(ticks) - 4
    level = [(x, _in_lines(label, room)) for x, label in ticks]
    if all(len(lines) <= 2 and max(map(text_width, lines)) <= room for _, lines in level):
        return level, False, left, right
    # Long names often differ only at their ends.
    half = _LONGEST_LABEL // 2
    short = [
        (x, label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}")
        for x, label in ticks
    ]
    # A slanted label reaches to the left of its tick, and must not leave the drawing.
    for x, label in short:
        share, reach = across.share(x), text_width(label) * math.cos(_SLANT) + _EM
        left = max(left, (reach - share * right) / (1 - share))
    every = math.ceil(len(ticks) * _LINE / math.sin(_SLANT) / (right - left))
    return [(x, [label]) for x, label in short[::every]], True, left, right


def _in_lines(label: str, room: float) -> list[str]:
    if text_width(label) <= room:
        return [label]
    return wrap(
        label, max(1, int(len(label) * room / text_width(label))), break_long_words=False
    ) or [""]


def draw_axes(frame: Frame) -> Markup:
    start = f"M{frame.left:.0f} "
    rules = "".join(f"{start}{frame.y(y):.1f}H{frame.right:.0f}" for y, _ in frame.up.ticks)
    base = f"{start}{frame.bottom}H{frame.right:.0f}"
    if frame.up.low < 0 < frame.up.high:
        base += f"{start}{frame.y(0):.1f}H{frame.right:.0f}"
    base += "".join(f"M{frame.x(x):.1f} {frame.bottom}v4" for x, _ in frame.labels)
    side = [
        tag("text", label, x=round(frame.left - 6), y=round(frame.y(y) + 4))
        for y, label in frame.up.ticks
    ]
    if frame.slanted:
        side += [
            tag(
                "text",
                label,
                transform=f"translate({frame.x(x):.1f} {frame.bottom + 14}) rotate(-40)",
            )
            for x, [label] in frame.labels
        ]
    under = [
        tag("text", line, x=round(frame.x(x)), y=frame.bottom + 17 + at * _LINE)
        for x, lines in ([] if frame.slanted else frame.labels)
        for at, line in enumerate(lines)
    ]
    paths = tag("path", d=rules, class_="rule"), tag("path", d=base, class_="base")
    return together([paths, tag("g", side, class_="end"), under])
