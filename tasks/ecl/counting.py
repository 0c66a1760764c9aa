"""Each operation's position in a month: its facts from the warehouse, and its PD profile."""

from collections.abc import Sequence
from math import inf

import numpy as np
import polars as pl

from ..ordered import latest
from ..pd_model.following import rating_map
from ..pd_model.operations import Profiler
from ..runtime.handover import Tables
from ..tallies import changes
from ..warehouse.book import Book
from ..warehouse.records import STATES
from ..warehouse.roster import Roster, read_roster, roster_of
from .currencies import Rates
from .positions import narrow, with_profiles

_WATCH, _DEFAULT = STATES.index("watch"), STATES.index("default")


def read_positions(
    book: Book, scale: Tables | None, profiles: pl.DataFrame | Profiler | None, rates: Rates
) -> pl.DataFrame:
    """The positions in the book's last month, in the order of their ids."""
    roster = roster_of(book, scale)
    if isinstance(profiles, Profiler):
        profiles = profiles.profiles(book, roster)
    return with_profiles(_facts(roster, scale, rates), profiles).drop("month")


def past_positions(
    book: Book, first: int, scale: Tables | None, profiler: Profiler | None, rates: Rates
) -> pl.DataFrame:
    """The positions of each `month` from `first` on, in one frame, so that they share their PDs."""
    roster = read_roster(book, scale, first)
    return with_profiles(_facts(roster, scale, rates), profiler and profiler.profiles(book, roster))


def _facts(roster: Roster, scale: Tables | None, rates: Rates) -> pl.DataFrame:
    """What the stage and the loss of each row need. No policy is applied here."""
    held, names = roster.operations, roster.names
    grades = scale["rating_scale"].sort("rank")["grade"].to_list() if scale else []
    ranks = names.ranks(rating_map(scale))
    given = names.spelt(held["origination_rating"].unique()).drop_nulls().to_list()
    granted = names.ranks(placed(given, scale)).take(held["origination_rating"].to_numpy())
    past = _past(roster, ranks, len(grades))
    past["first_rank"] = np.where(granted > 0, granted, past["first_rank"])
    past["rank"] = ranks.take(held["rating"].to_numpy())
    known = pl.DataFrame(past).with_columns(pl.when(pl.col(x) > 0).then(x) for x in past)
    month, named = pl.col("month"), pl.Series([None, *grades], dtype=pl.String)
    rate, owing = (_exchange_rates(roster, rows, rates) for rows in (held, roster.owing))
    facts = held.hstack(known).select(
        *("month", "operation_id", "obligor_id", "days_past_due", "unused_limit", "revolving"),
        *(names.spelt(held[name]) for name in ("segment", "currency")),
        state=pl.Series(STATES).gather(held["state"]),
        grade=named.gather(past["rank"]),
        first_grade=named.gather(past["first_rank"]),
        downgrades=(pl.col("rank") - pl.col("first_rank")).cast(pl.Int32),
        months_in_state=month - pl.col("since") + 1,
        state_start_unseen=pl.col("since") == pl.col("first_seen"),
        months_since_default=month - pl.col("last_default"),
        months_since_watch=month - pl.col("last_watch"),
        forborne_since_default=(pl.col("last_forborne") >= pl.col("last_default")).fill_null(False),
        obligor_default_share=_shares_in_default(held, roster.owing.with_columns(rate=owing)),
        exchange_rate=rate,
        balance="exposure",
        delivered_lgd="lgd",
        interest_rate=pl.col("interest_rate").fill_null(0),
        months_left=pl.col("maturity_month") - month,
        originated_later=(pl.col("origination_month") > month).fill_null(False),
        origination_unplaced=(pl.col("origination_rating") > 0) & pl.Series(granted == 0),
    )
    return narrow(facts)


def _past(roster: Roster, by_key: np.ndarray, default_rank: int) -> dict[str, np.ndarray]:
    """Months and a rank for each operation, which are 0 where there is none."""
    spells, (first, last) = roster.spells, roster.lives()
    ranks, start = by_key.take(spells["rating"]), spells["first_month"]
    state = np.where((ranks == default_rank) & (ranks > 0), np.uint8(_DEFAULT), spells["state"])

    def last_month(where: np.ndarray) -> np.ndarray:
        rows, found = np.flatnonzero(where), np.zeros(len(first), np.int16)
        np.maximum.at(found, spells["place"].take(rows), spells["last_month"].take(rows))
        return found

    return {
        "first_seen": start.take(first),
        "first_rank": roster.first_ranks(ranks, default_rank),
        # A gap carries the state before it, so the present one dates from its own first spell.
        "since": start.take(latest(changes(spells["place"]) | changes(state)).take(last)),
        "last_watch": last_month(state == _WATCH),
        "last_default": last_month(state == _DEFAULT),
        "last_forborne": last_month(spells["forborne"] > 0),
    }


def _exchange_rates(roster: Roster, rows: pl.DataFrame, rates: Rates) -> pl.Series:
    delivered = roster.currencies.group_by("month").agg("currency").sort("month")
    known = [
        rates.of(own, x).with_columns(month=pl.lit(x, pl.Int32)) for x, own in delivered.rows()
    ]
    if not any(map(len, known)):
        return pl.ones(len(rows), eager=True)
    rows = rows.select("month", roster.names.spelt(rows["currency"]))
    found = rows.join(pl.concat(known), ["month", "currency"], "left", maintain_order="left")
    return found["rate"].fill_null(1)


def _shares_in_default(held: pl.DataFrame, owing: pl.DataFrame) -> pl.Series:
    """Added as decimals, so that a share at the threshold falls on the same side in any order."""
    keys, owed = ["month", "obligor"], (pl.col("owed") * pl.col("rate")).cast(pl.Decimal(38, 6))
    sums = (
        owing.select(*keys, whole=owed, part=pl.when("in_default").then(owed)).group_by(keys).sum()
    )
    share = pl.col("part").cast(pl.Float64) / pl.col("whole").cast(pl.Float64)
    shares = sums.select(*keys, share=share.fill_nan(0).round(12))
    return held.select(keys).join(shares, keys, "left", maintain_order="left")["share"]


def placed(ratings: Sequence[str], scale: Tables | None) -> pl.DataFrame:
    """The ranks of any ratings: those at origination need not be held in any month read."""
    if not scale:
        return rating_map(None)
    grades = scale["rating_scale"]
    named = dict(grades.select("grade", "rank").rows()) | dict(scale["rating_map"].rows())
    score = pl.col("rating").cast(pl.Float64, strict=False)
    by_score = [
        pl.when(
            score >= (-inf if low is None else low), score < (inf if top is None else top)
        ).then(rank)
        for rank, low, top in grades.select("rank", "score_from", "score_below").rows()
        if (low, top) != (None, None)
    ]
    by_name = pl.col("rating").replace_strict(named, default=None, return_dtype=pl.Int64)
    given = pl.DataFrame({"rating": pl.Series(ratings, dtype=pl.String)})
    return given.with_columns(rank=pl.coalesce(by_name, *by_score))
