"""From the modelled loss to the booked one: stages, LGDs, factors, amounts and then floors."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.settings import EclSettings, InputSettings
from ...schemas.tables import conformed
from ..measures import Array
from .accounts import TALLY, is_current
from .losses import SCENARIO
from .overlays import LEVELS, read_floors, read_overlays
from .staging import IN_DEFAULT
from .terms import Kind

Measure = Callable[[pl.DataFrame, pl.DataFrame], pl.DataFrame]
_MARKS = {"row": pl.Int64, "kind": pl.String, "line": pl.Int64, "effect": pl.Float64}


@dataclass(frozen=True)
class Judgement:
    """The files of `[ecl] overlays` and `[ecl] floors`, where they are set.

    For a piece of the book, `totals` has what each line's amount is spread over in the whole.
    """

    overlays: pl.DataFrame | None = None
    floors: pl.DataFrame | None = None
    totals: Mapping[int, float] | None = None

    def spreads_amounts(self, month: int) -> bool:
        if self.overlays is None:
            return False
        return not self.overlays.filter(is_current(month), kind=Kind.AMOUNT.value).is_empty()


@dataclass(frozen=True)
class Judged:
    """The booked losses, their `ecl_adjustments`, and a `tally` by kind and line that adds up."""

    losses: pl.DataFrame
    adjustments: pl.DataFrame | None
    tally: pl.DataFrame


def read_judgement(policy: EclSettings, options: InputSettings) -> Judgement:
    return Judgement(
        policy.overlays and read_overlays(policy.overlays, options),
        policy.floors and read_floors(policy.floors, options),
    )


def judged(losses: pl.DataFrame, judgement: Judgement, month: int, measure: Measure) -> Judged:
    """The result of `measure` as it is booked.

    `measure` takes some of those rows, and what is imposed on them.
    """
    losses = losses.with_columns(
        ecl_modelled="ecl", stage_modelled="stage", ecl_overlay=0.0, ecl_floor=0.0
    )
    overlays, floors, tally = judgement.overlays, judgement.floors, [pl.DataFrame(schema=TALLY)]
    if overlays is None and floors is None:
        return Judged(losses, None, tally[0])
    book, lines = _Adjusted(losses), []
    if overlays is not None:
        tally += _overlay(book, overlays.filter(is_current(month)), measure, judgement.totals)
        lines.append(overlays.select("kind", "line", "value", "reason"))
    if floors is not None:
        tally.append(_floor(book, floors))
        lines.append(floors.select(kind=pl.lit(Kind.FLOOR.value), line="line", value="share"))
    marks = book.marks().join(pl.concat(lines, how="diagonal"), ["kind", "line"])
    order = pl.col("kind").cast(pl.Enum([kind.value for kind in Kind]))
    marks = marks.with_columns(losses["operation_id"].gather(marks["row"]))
    parts = [part.cast({x: TALLY[x] for x in part.columns}) for part in (*tally, book.effects())]
    return Judged(
        book.table(),
        conformed("ecl_adjustments", marks.sort("row", order, "line")),
        pl.concat(parts, how="diagonal"),
    )


class _Adjusted:
    """Losses as each adjustment leaves them, and a mark of its effect on each operation."""

    def __init__(self, losses: pl.DataFrame) -> None:
        self._marks: list[tuple[np.ndarray, Kind, np.ndarray, Array]] = []
        self._hold(losses)

    def _hold(self, losses: pl.DataFrame) -> None:
        self.losses = losses
        beside = ["ecl_uncorrected", "ecl_if_lowered"]
        names = ["ecl", *beside, *(name for name in losses.columns if name.startswith(SCENARIO))]
        self._figures = {name: losses[name].to_numpy().copy() for name in names}
        self._on_undrawn = losses["ecl_undrawn"].to_numpy().copy()
        self.loss, self.undrawn = self._figures["ecl"], losses["undrawn"].to_numpy()
        self.at_most = losses["exposure"].fill_null(0).to_numpy() + self.undrawn

    def impose(self, chosen: pl.DataFrame, kind: Kind, imposed: pl.DataFrame, how: Measure) -> None:
        rows = chosen["row"].to_numpy()
        if not len(rows):
            return
        again, before = how(self.losses[rows], imposed[rows]), np.nan_to_num(self.loss[rows])
        places = np.arange(len(self.losses))
        places[rows] = len(self.losses) + np.arange(len(rows))
        self._hold(pl.concat([self.losses, again.select(self.losses.columns)])[places])
        effect = np.nan_to_num(self.loss[rows]) - before
        self._marks.append((rows, kind, chosen["line"].to_numpy(), effect))

    def add(self, rows: np.ndarray, kind: Kind, line: int | np.ndarray, effect: Array) -> None:
        """A factor or a release is in proportion in every scenario; an addition is the same."""
        loss = self.loss[rows]
        scaled = (loss > 0) & ((effect < 0) | (kind is Kind.FACTOR))
        ratio = (1 + np.divide(effect, loss, out=np.zeros(len(rows)), where=scaled)).clip(0)
        added = np.where(scaled, 0, effect)
        for values in self._figures.values():
            values[rows] = values[rows] * ratio + added
        share = self.undrawn[rows] / self.at_most[rows].clip(np.finfo(float).tiny)
        on_undrawn = 0 if kind is Kind.FLOOR else added * share
        self._on_undrawn[rows] = self._on_undrawn[rows] * ratio + on_undrawn
        self._marks.append((rows, kind, np.broadcast_to(line, len(rows)), self.loss[rows] - loss))

    def marks(self) -> pl.DataFrame:
        parts = (
            pl.DataFrame({"row": rows, "line": lines, "effect": effect})
            .with_columns(kind=pl.lit(kind.value))
            .select(pl.col(name).cast(dtype) for name, dtype in _MARKS.items())
            for rows, kind, lines, effect in self._marks
        )
        return pl.concat([pl.DataFrame(schema=_MARKS), *parts])

    def effects(self) -> pl.DataFrame:
        """By kind and line, added as decimals so that the order does not matter."""
        effect = pl.col("effect").cast(TALLY["effect"]).sum()
        return self.marks().group_by("kind", "line").agg(effect, operations=pl.len())

    def table(self) -> pl.DataFrame:
        overlay, floor = np.zeros((2, len(self.losses)))
        for rows, kind, _, effect in self._marks:
            (floor if kind is Kind.FLOOR else overlay)[rows] += effect
        figures = {"ecl_undrawn": self._on_undrawn, "ecl_overlay": overlay, "ecl_floor": floor}
        return self.losses.with_columns(
            pl.Series(name, x, nan_to_null=True) for name, x in (self._figures | figures).items()
        )


def _overlay(
    book: _Adjusted, overlays: pl.DataFrame, measure: Measure, totals: Mapping[int, float] | None
) -> list[pl.DataFrame]:
    matches = _matches(book.losses, overlays)
    imposed = pl.DataFrame(schema={"stage": pl.Float64, "lgd": pl.Float64}).clear(len(book.losses))
    for kind, chosen in ((Kind.STAGE, _stages(matches)), (Kind.LGD, _lgds(matches))):
        if len(chosen):
            imposed = imposed.with_columns(
                imposed[kind.value].clone().scatter(chosen["row"], chosen["value"])
            )
        book.impose(chosen, kind, imposed, measure)
    kinds = {"kind": pl.String, "line": pl.Int64, "measured": pl.Int64, "basis": pl.Float64}
    reached = pl.DataFrame(list(_factors_and_amounts(book, matches, totals)), kinds, orient="row")
    return [matches.group_by("kind", "line").agg(matched=pl.len()), reached]


def _matches(losses: pl.DataFrame, overlays: pl.DataFrame) -> pl.DataFrame:
    """Each overlay beside each operation that it names. `reach` is 0 for an operation's own."""
    operations = losses.select(*LEVELS, "stage", in_default=IN_DEFAULT).with_row_index("row")
    return pl.concat(
        overlays.filter(level=level)
        .select("key", "kind", "line", "value")
        .join(operations.select("row", "stage", "in_default", key=level), "key")
        .drop("key")
        .with_columns(reach=reach)
        for reach, level in enumerate(LEVELS)
    )


def _stages(matches: pl.DataFrame) -> pl.DataFrame:
    """Only an operation's own overlay can lower its stage, and none takes it out of default."""
    own = pl.col("reach") == 0
    return (
        matches.filter(~pl.col("in_default"), own | (pl.col("value") > pl.col("stage")))
        .filter(kind=Kind.STAGE.value)
        .sort("row", ~own, -pl.col("value"), "reach")
        .unique("row", keep="first", maintain_order=True)
        .filter(pl.col("value") != pl.col("stage"))
    )


def _lgds(matches: pl.DataFrame) -> pl.DataFrame:
    narrowest = matches.filter(kind=Kind.LGD.value).sort("row", "reach")
    return narrowest.unique("row", keep="first", maintain_order=True)


def _factors_and_amounts(
    book: _Adjusted, matches: pl.DataFrame, totals: Mapping[int, float] | None
) -> Iterator[tuple[str, int, int, float]]:
    """Apply each, and say what it rested on. A loss stays between zero and all that is owed."""
    for kind in (Kind.FACTOR, Kind.AMOUNT):
        lines = matches.filter(kind=kind.value).group_by("line", "value").agg(pl.col("row").sort())
        for line, value, named in lines.sort("line").iter_rows():
            rows = np.array(named)
            rows = rows[np.isfinite(book.loss[rows])]
            loss = book.loss[rows]
            room = (book.at_most[rows] - loss).clip(0)
            if kind is Kind.FACTOR:
                basis, effect = loss, np.minimum(loss * (value - 1), room)
            else:
                basis = room if value > 0 else loss
                total = basis.sum() if totals is None else totals.get(line, 0)
                effect = basis * (np.clip(value / total, -1, 1) if total else 0)
            book.add(rows, kind, line, effect)
            yield kind.value, line, len(rows), basis.sum()


def _floor(book: _Adjusted, floors: pl.DataFrame) -> pl.DataFrame:
    """The last step reached among its segment's rows or, if it has none, those with no segment."""
    own = pl.col("segment").is_in(floors["segment"].drop_nulls().implode())
    operations = book.losses.select(
        "exposure",
        group=pl.when(own).then("segment").otherwise(pl.lit("")),
        days=pl.col("days_past_due").fill_null(0).cast(pl.Int64),
    )
    steps = floors.select(
        "line", "share", group=pl.col("segment").fill_null(""), days="days_past_due"
    )
    reached = (
        operations.with_row_index("row")
        .sort("days")
        .join_asof(steps.sort("days"), on="days", by="group", check_sortedness=False)
        .drop_nulls("line")
        .sort("row")
    )
    rows = reached["row"].to_numpy()
    lack = (reached["share"] * reached["exposure"]).to_numpy() - book.loss[rows]
    book.add(rows[lack > 0], Kind.FLOOR, reached["line"].to_numpy()[lack > 0], lack[lack > 0])
    return (
        reached.group_by("line").agg(matched=pl.len()).with_columns(kind=pl.lit(Kind.FLOOR.value))
    )
