"""Which operations could be pledged to the central bank, and which portfolios they make.

Source: J. Costa, Modelos de Risco Bancário para Supervisão e Gestão Interna, section 3.1.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ...schemas.settings import StaticPoolSettings
from ...schemas.settings.ratings import purpose_key
from ...schemas.tables import conformed
from ..runtime.handover import Run, Tables
from ..warehouse.session import fetch, lent
from .terms import Fault, Key, Reason

NOBODY_PLEDGED = pl.DataFrame(
    schema={"obligor_id": pl.Int64, "portfolio": pl.String, "years": pl.Int64}
)


@dataclass(frozen=True)
class Collateral:
    """The published tables, who is in each portfolio, and what the book was seen to hold.

    `pledged` has the warehouse's keys, so it must not outlive the stage. `kinds` has a row for each
    segment, purpose and currency, and `currency` is the eligible one, if any is named.
    """

    tables: dict[str, pl.DataFrame]
    pledged: pl.DataFrame
    kinds: pl.DataFrame
    currency: str | None


def collateral(run: Run, scale: Tables, cohorts: Sequence[int]) -> Collateral:
    """Judge every operation at the start of each pool, at the cut-off and in the last month."""
    book, settings = run.book, run.settings.static_pool
    frames = {
        "dates": pl.DataFrame({"month": sorted({*cohorts, run.cutoff, book.last_month})}),
        "rating_map": scale["rating_map"],
        "approved": pl.Series("model", settings.approved_models or [], pl.String).to_frame(),
    }
    when = {"cutoff": run.cutoff, "last_month": book.last_month}
    with book.session() as connection, lent(connection, frames):
        kinds = fetch(
            connection,
            "sql/static_pool/offered.sql",
            purpose=next(iter(settings.further_columns), None),
            default_rank=scale["rating_scale"].height,
            any_model=settings.approved_models is None,
            min_exposure=settings.min_exposure,
        )
        currency = _eligible_currency(kinds, settings.currency or run.settings.ecl.currency)
        with lent(connection, {"kinds": _placed(kinds, settings, currency)}):
            totals = _with_verdict(
                fetch(connection, "sql/static_pool/collateral.sql", **when), settings
            )
            operations = fetch(connection, "sql/static_pool/listed.sql", **when)
            pledged = fetch(connection, "sql/static_pool/pledged.sql", **when)
    portfolios = totals.filter(scope="portfolio").rename({"name": "portfolio"})
    tables = {
        "collateral_portfolios": conformed("collateral_portfolios", portfolios),
        "collateral_operations": _listed(operations, portfolios),
    }
    if run.cutoff in book.months:
        segments = totals.filter(scope="segment").rename({"name": "segment"})
        tables["collateral"] = conformed("collateral", segments)
    return Collateral(tables, pledged, kinds, currency)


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


def _listed(operations: pl.DataFrame, portfolios: pl.DataFrame) -> pl.DataFrame:
    verdicts = portfolios.select("month", "portfolio", portfolio_eligible="eligible")
    reasons = {fault.name: fault.value for fault in Fault}
    return conformed(
        "collateral_operations",
        operations.join(verdicts, on=["month", "portfolio"], maintain_order="left").with_columns(
            eligible=pl.col("fault").is_null(),
            reason=pl.col("fault").replace_strict(reasons, default=None, return_dtype=pl.String),
        ),
    )
