"""Shaping the backtest, and the accounts of who and what is left out, into published tables."""

import polars as pl

from ...schemas.tables import conformed, from_rows
from ...schemas.tables.curves import READINGS, ROUND
from ...schemas.text import State
from .matrices import KEY, by_age, matrix, with_values
from .terms import CURVE_NAMES, Eligibility, Fate
from .verdict import TESTS

PDS = ["hazard", "monthly_pd", "annual_pd"]
BAND = ["annual_pd_low", "annual_pd_high"]
_NO_KNOTS = pl.DataFrame(schema={"knots": pl.Float64})
_USED = ["life_table", "backtest"]


def backtest_tables(
    rounds: pl.DataFrame, order: pl.DataFrame, *absent: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """Lay out a sheet of judged rounds. `absent` are verdicts of curves with no estimate."""
    rounds = _in_order(rounds, order)
    expected = matrix(rounds, "eligible") * matrix(rounds, "annual_pd")
    tests = by_age(
        with_values(rounds, expected=expected),
        ROUND,
        ["eligible", "events", "annual_pd", "expected", *TESTS, "reading"],
    ).with_columns(pl.col("reading").cast(pl.Int64).replace_strict(dict(enumerate(READINGS))))
    totals = with_values(with_totals(rounds), expected=expected.sum(axis=1))
    verdicts = _in_order(pl.concat([totals, *absent, _NO_KNOTS], how="diagonal"), order)
    return {
        "curves": conformed("curves", by_age(rounds, ROUND, [*PDS, *BAND])),
        "backtest": conformed("backtest", tests),
        "verdicts": conformed("verdicts", verdicts.with_columns(pl.col("final").fill_null(False))),
    }


def with_totals(sheet: pl.DataFrame) -> pl.DataFrame:
    sums = {name: matrix(sheet, name).sum(axis=1) for name in ("eligible", "events")}
    return with_values(sheet.drop(pl.selectors.array()), **sums)


def _in_order(rows: pl.DataFrame, order: pl.DataFrame) -> pl.DataFrame:
    """Curve by curve and round by round; those only compared come after all the others."""
    return (
        rows.join(order.with_row_index("place"), on=KEY)
        .sort(pl.col("iteration").is_null(), "place", "iteration", "method")
        .drop("place")
    )


def eligibility(present: pl.DataFrame) -> pl.DataFrame:
    """The table `curve_eligibility`, from the operations at the cut-off by first state."""
    first, defaulted = pl.col("first_state"), pl.col("state") == "default"
    first_seen = first.replace(
        {state.value: Eligibility[f"FIRST_{state.name}"].value for state in State}
    )
    return present.group_by(
        "segment",
        "state",
        eligible=(first == "performing") & ~defaulted,
        reason=pl.when(defaulted).then(pl.lit(Eligibility.IN_DEFAULT.value)).otherwise(first_seen),
        maintain_order=True,
    ).agg(pl.col("operations").sum())


def default_rows(fates: pl.DataFrame, verdicts: pl.DataFrame) -> pl.DataFrame:
    """The table `curve_defaults`. A default that was counted is used only if there is a curve."""
    final = verdicts.filter("final").select(*KEY, "final", "accepted")
    fate = pl.col("fate")
    outcome = (
        pl.when(fate.is_in(_USED) & pl.col("final").is_null())
        .then(pl.lit("no_curve"))
        .when((fate == "backtest") & pl.col("accepted").is_null())
        .then(pl.lit("pending"))
        .otherwise(fate)
    )
    totals = (
        fates.join(final, on=KEY, how="left")
        .group_by("curve", fate=outcome.cast(pl.Enum([kind.name.lower() for kind in Fate])))
        .agg(pl.col("defaults").sum())
        .sort("curve", "fate")
    )
    rows = [
        (CURVE_NAMES[curve].en, name in _USED, Fate[name.upper()].value, defaults)
        for curve, name, defaults in totals.iter_rows()
    ]
    return from_rows("curve_defaults", rows)
