"""What each colour means. None carries its meaning alone: a sign, dash, mark or hatch goes with it.

Green, amber and red are verdicts. Violets are the stages and teals the scenarios, darker for worse.
Any other series takes a colour that means only what its legend says.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from ...schemas.text import Text
from .blocks import Series, Words
from .markup import tag

# One more than there are colours, so that the seventh line is not drawn as the first.
_DASHES = (None, "7 3", "2 3", "9 3 2 3", "13 4", "4 2 1 2 1 2", "4 4")
_MARKS = (
    "m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
    "m-2.4-2.4h4.8v4.8h-4.8z",
    "m0-3.4l3.2 5.8h-6.4z",
    "m0-3.5l3.5 3.5-3.5 3.5-3.5-3.5z",
    "m0 3.4l3.2-5.8h-6.4z",
)
_HATCHES = ("", "M0 6L6 0", "M0 3H6", "M0 0L6 6", "M3 0V6", "M0 6L6 0M0 0L6 6")


@dataclass(frozen=True)
class Paint:
    """`place` picks the dash, the mark or the hatch."""

    colour: str
    place: int

    @property
    def dash(self) -> str | None:
        return _DASHES[self.place % len(_DASHES)]

    @property
    def mark(self) -> str:
        return _MARKS[self.place % len(_MARKS)]

    @property
    def fill(self) -> str:
        return f"url(#p{self.colour[1:]})"


_PLAIN = ("#1f5a9e", "#39414d", "#c0679f", "#6b9fd8", "#8a6f52", "#8b94a1")
_VERDICTS = {"good": "#1d7a4b", "warning": "#b97a0b", "bad": "#b3261e"}
STAGES = {1: Paint("#c3b8e0", 0), 2: Paint("#8468bd", 1), 3: Paint("#3f2477", 0)}
_SCENARIOS = {
    "Optimistic": Paint("#4fb0c2", 2),
    "Base": Paint("#13839a", 0),
    "Pessimistic": Paint("#0a4654", 1),
    "Weighted": Paint("#12161c", 3),
}
_RESERVED = _SCENARIOS | {f"Stage {stage}": paint for stage, paint in STAGES.items()}


def is_scenario(label: object) -> bool:
    return isinstance(label, Text) and label.en in _SCENARIOS


def scenario_rank(label: object) -> float:
    """From the mildest to the harshest, then a user's own, and last their weighted mean."""
    return list(_SCENARIOS).index(str(label)) if is_scenario(label) else len(_SCENARIOS) - 1.5


def in_order(series: Sequence[Series]) -> list[Series]:
    if not any(is_scenario(one.label) for one in series):
        return list(series)

    def rank(one: Series) -> float:
        other = isinstance(one.label, Text) and not is_scenario(one.label)
        return len(_SCENARIOS) if other else scenario_rank(one.label)

    return sorted(series, key=rank)


def paints(series: Sequence[Series]) -> list[Paint]:
    found = [_reserved(one.label) for one in series]
    taken = {(one.kind, x.place) for one, x in zip(series, found, strict=True) if x}
    used = {"band": 0, "drawn": 0}
    for index, one in enumerate(series):
        if found[index]:
            continue
        place = next(n for n in range(len(series) + 1) if (one.kind, n) not in taken)
        taken.add((one.kind, place))
        # A band is counted apart, so that it has the colour of the line that it surrounds.
        group = "band" if one.kind == "band" else "drawn"
        colour = _VERDICTS.get(one.tone) or _PLAIN[used[group] % len(_PLAIN)]
        found[index] = Paint(colour, place)
        used[group] += one.tone not in _VERDICTS
    return [paint for paint in found if paint]


def hatches() -> Markup:
    """The fills of bars, defined once for the page."""
    fills = [Paint(colour, at) for at, colour in enumerate(_PLAIN)]
    fills += [Paint(colour, 2 * at + 1) for at, colour in enumerate(_VERDICTS.values())]
    patterns = [
        tag(
            "pattern",
            tag("rect", width=6, height=6, fill=paint.colour),
            tag("path", d=_HATCHES[paint.place] or None, stroke="#fff", stroke_width=0.8),
            id=f"p{paint.colour[1:]}",
            width=6,
            height=6,
            patternUnits="userSpaceOnUse",
        )
        for paint in (*fills, *_RESERVED.values())
    ]
    return tag("svg", tag("defs", patterns), class_="defs", aria_hidden="true")


def _reserved(label: Words) -> Paint | None:
    return _RESERVED.get(label.en) if isinstance(label, Text) else None
