"""Which operations could be pledged to the central bank, and which portfolios they make.

Source: J. Costa, Modelos de Risco Bancário para Supervisão e Gestão Interna, section 3.1.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from ...schemas.months import month_name
from ...schemas.settings import StaticPoolSettings
from ...schemas.settings.ratings import purpose_key
from ...schemas.tables import conformed
from ..runtime.handover import Output, Rows, Run, Tables
from ..runtime.pieces import set_aside
from ..warehouse.book import Book, added
from ..warehouse.roster import read_roster, roster_of
from .eligibility import FAULTS, Collateral
from .terms import Fault, Key, Reason

_GROUP = ["by_segment", "number", "month"]


def collateral(run: Run, scale: Tables, cohorts: Sequence[int]) -> Collateral:
    """For the start of each pool, the cut-off and the last month."""
    book, settings = run.book, run.settings.static_pool
    months = sorted({*cohorts, run.cutoff, book.last_month} & set(book.months))
    purpose, keys = next(iter(settings.further_columns), None), ["segment", "purpose", "currency"]
    kinds = book.count(
        "sql/static_pool/offered.sql", by="operation", keys=keys, months=months, purpose=purpose
    )
    currency = _eligible_currency(kinds, settings.currency or run.settings.ecl.currency)
    return Collateral(
        _placed(kinds, settings, currency),
        currency,
        dict(scale),
        months,
        purpose,
        settings.approved_models,
        settings.min_exposure,
    )


def collateral_output(run: Run, found: Collateral, shards: Iterable[pl.DataFrame]) -> Output:
    """The published tables, from each shard's `counted`."""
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
        foreign = Fault.CURRENCY if held_in not in (None, currency) else None
        portfolios.append(name or Key.NO_PORTFOLIO.value)
        faults.append(FAULTS.index(foreign if name else Fault.NO_PORTFOLIO))
    return kinds.with_columns(
        pl.Series("portfolio", portfolios, pl.String), pl.Series("kind_fault", faults, pl.Int8)
    ).with_columns(
        pl.col("segment", "portfolio").rank("dense").cast(pl.Int32).name.suffix("_number")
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
    if month == book.last_month:
        roster = roster_of(book, found.scale)
    else:
        roster = read_roster(book.up_to(month), found.scale, month, followed=False)
    held, names = roster.operations, roster.names
    if found.purpose:
        purposes = book.query("sql/static_pool/purposes.sql", month=month, purpose=found.purpose)
        held = held.join(purposes.cast({"key": pl.Int32}), "key", maintain_order="left")
    kind, fault = found.judged(held, names, roster.owing["obligor"].to_numpy())
    verdicts = portfolios.filter(month=month_name(month))["portfolio", "eligible"]
    kinds = found.kinds.join(verdicts, "portfolio", how="left", maintain_order="left")
    reasons = pl.Series("reason", [x and x.value for x in FAULTS])
    listed = held.select(
        *("operation_id", "obligor_id", "exposure"),
        *kinds["segment", "purpose", "portfolio"][kind],
        *(names.spelt(held[name]) for name in ("rating", "model")),
        reasons.gather(fault),
        month=pl.lit(month_name(month)),
        eligible=fault == 0,
        portfolio_eligible=kinds["eligible"].gather(kind),
    )
    counts = pl.DataFrame({"operations": np.bincount(fault, minlength=len(FAULTS))})
    counts = counts.select(pl.lit(month_name(month)).alias("month"), reasons, "operations")
    name = "collateral_operations"
    return set_aside(book, name, conformed(name, listed)), counts.filter(pl.col("operations") > 0)
