"""Which operations could be pledged to the central bank, and which portfolios they make.

Source: J. Costa, Modelos de Risco Bancário para Supervisão e Gestão Interna, section 3.1.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl

from ...schemas.months import month_name
from ...schemas.settings import StaticPoolSettings
from ...schemas.settings.ratings import purpose_key
from ...schemas.tables import conformed
from ..runtime.handover import Output, Rows, Run, Tables
from ..runtime.pieces import set_aside
from ..warehouse.book import Book, added
from ..warehouse.session import Connection, execute, fetch, lent
from .terms import Fault, Key, Reason

_GROUP = ["by_segment", "number", "month"]


@dataclass(frozen=True)
class Collateral:
    """How operations are judged. `kinds` has a row for each segment, purpose and currency held.

    `currency` is the eligible one, if any is named.
    """

    kinds: pl.DataFrame
    currency: str | None
    rating_map: pl.DataFrame
    values: dict[str, Any]

    @contextmanager
    def judging(self, book: Book, **changed: Any) -> Iterator[Connection]:
        """A session with the tables `judged` and `kinds`."""
        frames = {"kinds": self.kinds, "rating_map": self.rating_map}
        with book.session() as connection, lent(connection, frames):
            execute(connection, "sql/static_pool/judged.sql", **self.values | changed)
            yield connection


def collateral(run: Run, scale: Tables, cohorts: Sequence[int]) -> Collateral:
    """For the start of each pool, the cut-off and the last month."""
    book, settings, ranks = run.book, run.settings.static_pool, scale["rating_map"]
    values = {
        "months": sorted({*cohorts, run.cutoff, book.last_month}),
        "purpose": next(iter(settings.further_columns), None),
        "default_ratings": ranks.filter(rank=scale["rating_scale"].height)["rating"].to_list(),
        "any_model": settings.approved_models is None,
        "approved": list(settings.approved_models or []),
        "min_exposure": settings.min_exposure,
        "listed": False,
    }
    keys = ["segment", "purpose", "currency"]
    kinds = book.count("sql/static_pool/offered.sql", by="operation", keys=keys, **values)
    currency = _eligible_currency(kinds, settings.currency or run.settings.ecl.currency)
    return Collateral(_placed(kinds, settings, currency), currency, ranks, values)


def collateral_output(run: Run, found: Collateral, shards: Iterable[pl.DataFrame]) -> Output:
    """The published tables, from each shard's rows of collateral.sql."""
    book, cents = run.book, pl.col("cents").cast(pl.Float64)
    totals = added(shards, _GROUP).with_columns(
        eligible_exposure=cents / 100,
        herfindahl=pl.when(cents > 0).then(pl.col("squares").cast(pl.Float64) / cents**2),
    )
    totals = _with_verdict(totals, run.settings.static_pool).sort("month", "number")

    def named(scope: str) -> pl.DataFrame:
        own = totals.filter(by_segment=scope == "segment")
        return own.with_columns(found.kinds[scope].unique().sort().gather(own["number"] - 1))

    portfolios = conformed("collateral_portfolios", named("portfolio"))
    tables = {"collateral_portfolios": portfolios}
    if run.cutoff in book.months:
        tables["collateral"] = conformed("collateral", named("segment"))
    months = sorted({run.cutoff, book.last_month} & set(book.months))
    parts = [x for month in months for x in book.each("id", _listed, found, month, portfolios)]
    reasons = added((counts for _, counts in parts), ["month", "reason"])
    tables["collateral_reasons"] = reasons.sort("month", "reason")
    return Output(tables).with_rows(collateral_operations=[rows for rows, _ in parts])


def _eligible_currency(kinds: pl.DataFrame, chosen: str | None) -> str | None:
    """Amounts in several currencies cannot be added, so without a choice the commonest counts."""
    if chosen:
        return chosen.strip().upper()
    held = Counter[str]()
    for currency, operations in kinds.drop_nulls("currency")["currency", "operations"].iter_rows():
        held[currency] += operations
    return max(sorted(held), key=held.__getitem__, default=None)


def _placed(
    kinds: pl.DataFrame, settings: StaticPoolSettings, currency: str | None
) -> pl.DataFrame:
    """Add each kind of operation's portfolio, and the condition that its kind fails, if any."""
    portfolios, faults = [], []
    for segment, purpose, held_in, _ in kinds.iter_rows():
        name = _portfolio_of(segment, purpose, settings)
        foreign = Fault.CURRENCY.name if held_in not in (None, currency) else None
        portfolios.append(name or Key.NO_PORTFOLIO.value)
        faults.append(foreign if name else Fault.NO_PORTFOLIO.name)
    return kinds.with_columns(
        pl.Series("portfolio", portfolios, pl.String), pl.Series("kind_fault", faults, pl.String)
    ).with_columns(
        pl.col("segment", "portfolio").rank("dense").cast(pl.Int32).name.suffix("_number"),
        kind=pl.int_range(pl.len(), dtype=pl.Int32),
    )


def _portfolio_of(segment: str, purpose: str | None, settings: StaticPoolSettings) -> str | None:
    if not settings.portfolios:
        return segment
    for name, limits in settings.portfolios.items():
        purposes = {purpose_key(each) for each in limits.get("purposes", ())}
        suits = not purposes or (purpose is not None and purpose_key(purpose) in purposes)
        if suits and segment in limits.get("segments", [segment]):
            return name
    return None


def _with_verdict(totals: pl.DataFrame, settings: StaticPoolSettings) -> pl.DataFrame:
    index = pl.col("herfindahl")
    # A hundred equal obligors are at the limit, whichever way the last digit is rounded.
    over = index > settings.max_herfindahl * (1 + 1e-12)
    reason = (
        pl.when(index.is_null())
        .then(pl.lit(Reason.NONE_ELIGIBLE.value))
        .when(over)
        .then(pl.lit(Reason.CONCENTRATED.value))
    )
    return totals.with_columns(eligible=reason.is_null(), reason=reason)


def _listed(
    book: Book, found: Collateral, month: int, portfolios: pl.DataFrame
) -> tuple[Rows, pl.DataFrame]:
    with found.judging(book, months=[month], listed=True) as connection:
        operations = fetch(connection, "sql/static_pool/listed.sql")
    operations = operations.with_columns(month=pl.lit(month_name(month)))
    verdicts = portfolios.select("month", "portfolio", portfolio_eligible="eligible")
    reasons = {fault.name: fault.value for fault in Fault}
    listed = operations.join(verdicts, on=["month", "portfolio"], maintain_order="left")
    listed = listed.with_columns(
        eligible=pl.col("fault").is_null(),
        reason=pl.col("fault").replace_strict(reasons, default=None, return_dtype=pl.String),
    )
    counts = listed.group_by("month", "reason").agg(operations=pl.len().cast(pl.Int64))
    name = "collateral_operations"
    return set_aside(book, name, conformed(name, listed)), counts
