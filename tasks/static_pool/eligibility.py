"""The first condition for collateral that each operation fails, and what the others add up to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.months import month_name
from ..ordered import joined, over_lives
from ..runtime.handover import Tables
from ..tallies import by_key, changes, of_each
from ..warehouse.records import STATES
from ..warehouse.roster import Names, default_ratings
from .terms import Fault

FAULTS = [None, *Fault]
_COUNTED = {
    "operations": FAULTS,
    "in_default": [Fault.IN_DEFAULT],
    "unapproved": [Fault.UNRATED, Fault.UNAPPROVED],
    "other_kind": [Fault.NO_PORTFOLIO, Fault.CURRENCY],
    "too_small": [Fault.NO_EXPOSURE, Fault.TOO_SMALL],
    "eligible_operations": [None],
}


@dataclass(frozen=True)
class Collateral:
    """How operations are judged. `kinds` has a row for each segment, purpose and currency held.

    `currency` is the eligible one, if any is named, and `purpose` the driver that gives purposes.
    """

    kinds: pl.DataFrame
    currency: str | None
    scale: Tables
    months: list[int]
    purpose: str | None
    approved: Sequence[str] | None
    min_exposure: float

    def judged(
        self, rows: pl.DataFrame, names: Names, defaulters: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For some operations of a month, each one's place in `kinds` and in `FAULTS`."""
        kind, exposure = self._kinds_of(rows, names), rows["exposure"].fill_null(0).to_numpy()
        fault = self.kinds["kind_fault"].to_numpy().take(kind)
        sound, approved = fault == 0, self.approved
        unapproved = approved is not None and ~names.among(approved).take(rows["model"])
        in_default = by_key(defaulters, np.ones(len(defaulters), bool))
        # Each prevails over those before it.
        for failed, where in (
            (Fault.TOO_SMALL, sound & (exposure < self.min_exposure)),
            (Fault.NO_EXPOSURE, sound & (exposure <= 0)),
            (Fault.UNAPPROVED, unapproved),
            (Fault.UNRATED, (names.ranks(self.scale["rating_map"]) == 0).take(rows["rating"])),
            (Fault.IN_DEFAULT, of_each(rows["obligor"].to_numpy(), in_default)),
        ):
            fault += (FAULTS.index(failed) - fault) * where
        return kind, fault

    def counted(
        self, rows: pl.DataFrame, names: Names, month: int, *, by_segment: bool
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """From a month of some whole obligors, as in held.sql, a row for each portfolio held.

        With it come the obligors that have an eligible operation in each.
        """
        obligors, rated = rows["obligor"].to_numpy(), names.among(default_ratings(self.scale))
        falls = (rows["state"].to_numpy() == STATES.index("default")) | rated.take(rows["rating"])
        kind, fault = self.judged(rows, names, obligors.compress(falls))
        cells = np.bincount(kind * len(FAULTS) + fault, minlength=len(self.kinds) * len(FAULTS))
        cells = cells.reshape(-1, len(FAULTS))
        by_kind = {
            x: cells[:, [*map(FAULTS.index, own)]].sum(axis=1) for x, own in _COUNTED.items()
        }
        cents, found = rows["cents"].fill_null(0).to_numpy(), []
        for scope in ["portfolio", *["segment"] * by_segment]:
            numbers = self.kinds[f"{scope}_number"].alias("number")
            owed = _owed(obligors, numbers.to_numpy().take(kind), cents, np.flatnonzero(fault == 0))
            counts = pl.DataFrame(by_kind).with_columns(numbers).group_by("number").sum()
            counts = counts.filter(pl.col("operations") > 0).join(_sums(owed), "number", how="left")
            about = {"by_segment": scope == "segment", "month": pl.lit(month_name(month))}
            found.append((counts.fill_null(0).with_columns(**about), owed.drop("cents")))
        return pl.concat(counts for counts, _ in found), found[0][1]

    def _kinds_of(self, rows: pl.DataFrame, names: Names) -> np.ndarray:
        """A kind's three parts make one number, for the rows as for `kinds`."""
        kinds = self.kinds
        code, codes = np.zeros(len(rows), np.int64), np.zeros(len(kinds), np.int64)
        for name in (x for x in ("segment", "purpose", "currency") if kinds[x].n_unique() > 1):
            known = kinds[name].drop_nulls().unique()
            if name == "purpose":
                own = _places(rows[name], known)
            else:
                own = _places(names.texts, known).take(rows[name])
            code = code * (len(known) + 1) + own
            codes = codes * (len(known) + 1) + _places(kinds[name], known)
        if codes.max() < len(rows):
            return by_key(codes, np.arange(len(codes))).take(code)
        return (order := codes.argsort()).take(codes.take(order).searchsorted(code))


def _places(texts: pl.Series, known: pl.Series) -> np.ndarray:
    """Each one's place among the known. Any other comes after them."""
    places = texts.cast(pl.Enum(known), strict=False).to_physical().cast(pl.Int64)
    return places.fill_null(len(known)).to_numpy()


def _owed(
    obligors: np.ndarray, numbers: np.ndarray, cents: np.ndarray, rows: np.ndarray
) -> pl.DataFrame:
    """The cents of these rows, by `number` and `obligor`."""
    keys = {"number": numbers.take(rows), "obligor": obligors.take(rows), "row": rows}
    keys = joined(over_lives(pl.DataFrame(keys), 2, dict, map))
    first = changes(keys["obligor"]) | changes(keys["number"])
    # The running sum may wrap round, and its differences are right all the same.
    owed = np.diff(cents.take(keys.pop("row")).cumsum().compress(np.roll(first, -1)), prepend=0)
    return pl.DataFrame({name: x.compress(first) for name, x in keys.items()} | {"cents": owed})


def _sums(owed: pl.DataFrame) -> pl.DataFrame:
    """Whole cents keep the sum of squares exact, and so the same on every run."""
    cents = pl.col("cents").cast(pl.Int128)
    each = owed.select(pl.col("number").set_sorted(), cents, squares=cents * cents)
    return each.group_by("number").agg(pl.all().sum(), eligible_obligors=pl.len().cast(pl.Int64))
