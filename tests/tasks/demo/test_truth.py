"""A large simulation of the demo bank meets the truth that its constants state."""

import numpy as np
import polars as pl
import pytest
from polars import col

from creditflow.schemas.months import month_number
from creditflow.tasks.demo import loans, workouts
from creditflow.tasks.demo.economy import simulate_economy

FIRST, MONTHS = 2018 * 12, 96
IN_DEFAULT = col("days_past_due") > 90


@pytest.fixture(scope="module")
def book():
    return loans.originate(60_000, MONTHS, np.random.default_rng(1))


@pytest.fixture(scope="module")
def rows(book):
    """One operation of each obligor, so that the rows of a month are independent."""
    z = simulate_economy(2018, MONTHS // 3, np.random.default_rng(2)).z
    months = loans.simulate_months(book, FIRST, MONTHS, z, np.random.default_rng(3))
    firsts = np.flatnonzero(np.diff(book.obligor, prepend=-1)) + 1
    table = pl.concat(
        month.drop("obligor_id", "model", "lgd").with_columns(
            col("operation_id").cast(int), month=pl.lit(number)
        )
        for number, month in enumerate(months)
    )
    table = table.filter(col("operation_id").is_in(firsts.tolist())).sort("operation_id", "month")
    default = pl.when(IN_DEFAULT).then("month").backward_fill().over("operation_id")
    return table.with_columns(
        defaults=(default - col("month") <= 12).fill_null(False),
        next_days=col("days_past_due").shift(-1).over("operation_id"),
        age=col("month") - pl.Series(book.start[book.obligor]).gather(table["operation_id"] - 1),
    )


@pytest.fixture(scope="module")
def cohorts(rows):
    yearly = (col("month") % 12 == 11) & (col("month") < MONTHS - 12)
    return rows.filter(yearly, ~IN_DEFAULT, col("state").is_null())


def is_near(values, truth):
    return abs(values.mean() - truth) < 3 * values.std() / len(values) ** 0.5


def test_each_grade_has_its_true_pd(cohorts):
    for grade, truth in zip(loans.GRADES, loans.TRUE_PD, strict=True):
        assert is_near(cohorts.filter(rating=grade)["defaults"], truth), grade


def test_age_a_past_cure_and_the_drivers_matter_within_a_grade(book, rows):
    forms = book.applications().with_columns(col("operation_id").cast(int))
    was_late = (col("days_past_due") > 30).cum_max().over("operation_id")
    just_cured = col("days_past_due").shift().over("operation_id") > 30
    current = (
        rows.with_columns(was_late=was_late, just_cured=just_cured, falls=col("next_days") > 0)
        .filter(col("days_past_due") == 0, col("rating") == "BB")
        .join(forms.select("operation_id", "debt_service_share"), on="operation_id")
    )

    def falls(*which):
        return current.filter(*which)["falls"].mean()

    clean, share = ~col("was_late"), col("debt_service_share")
    peak = falls(clean, col("age").is_between(12, 24))
    assert peak > 1.8 * max(falls(clean, col("age") < 4), falls(clean, col("age") > 72))
    assert falls(col("just_cured")) > 5 * falls(clean)
    assert falls(clean, share > 0.42) > 3 * falls(clean, share < 0.26)


def test_late_loans_roll_and_current_ones_prepay_at_their_rates(rows):
    maturities = {name: month_number(name) - FIRST for name in rows["maturity_month"].unique()}
    running = rows.with_columns(leaves=col("state").shift(-1).is_not_null()).filter(
        col("maturity_month").replace_strict(maturities) > col("month") + 1,
        col("next_days").is_not_null(),
    )
    for arrears in (1, 2, 3):
        late = running.filter((col("days_past_due") + 29) // 30 == arrears)
        assert is_near(late["next_days"] > 30 * arrears, loans.ROLLS_ON[arrears])
        assert is_near(late["next_days"] == 0, loans.CURES[arrears])
    for segment, truth in zip(loans.SEGMENTS, loans.PREPAYS, strict=True):
        current = running.filter(segment=segment, days_past_due=0, next_days=0)
        assert is_near(current["leaves"], truth)


@pytest.mark.parametrize("months_in_default", [1, 13])
def test_the_discounted_cash_of_workouts_gives_the_true_lgd(rows, months_in_default):
    segment, days, exposure, recovered, rate = (
        rows[name].to_numpy()
        for name in ("segment", "days_past_due", "exposure", "recovered", "interest_rate")
    )
    followed = rows["month"].to_numpy() < MONTHS - workouts.LONGEST
    losses = {name: [] for name in loans.SEGMENTS}
    for first in np.flatnonzero(((days - 61) // 30 == months_in_default) & followed):
        worth, row = 0, first
        while days[row] > 90:
            row += 1
            cash = recovered[row] + (exposure[row] if days[row] == 0 else 0)
            worth += cash / (1 + rate[row]) ** ((row - first) / 12)
        losses[segment[first]].append(1 - worth / exposure[first])
    for name, at_default in zip(loans.SEGMENTS, loans.TRUE_LGD, strict=True):
        assert loans.true_lgd(name)[0] == pytest.approx(at_default)
        assert is_near(np.array(losses[name]), loans.true_lgd(name)[months_in_default - 1]), name


def test_cards_draw_the_true_share_of_their_headroom_in_the_year_before_default(rows):
    cards = rows.filter(segment="Cards")
    assert (cards["exposure"] <= cards["credit_limit"]).all()
    defaults = cards.with_columns(
        before=pl.when(~IN_DEFAULT).then("exposure").shift(12).over("operation_id")
    ).filter(col("days_past_due").is_between(91, 120), col("before").is_not_null())
    drawn, headroom = (defaults[x] - defaults["before"] for x in ("exposure", "credit_limit"))
    assert drawn.sum() / headroom.sum() == pytest.approx(loans.TRUE_CCF, abs=0.03)


def test_every_closed_loan_ends_in_one_settled_row_and_its_cash_adds_up(rows):
    last = col("operation_id") != col("operation_id").shift(-1, fill_value=0)
    assert rows.filter(last, col("month") < MONTHS - 1)["state"].unique().to_list() == ["settled"]
    assert rows.filter(~last)["state"].is_null().all()
    worked = rows.with_columns(fall=-col("exposure").diff()).filter((IN_DEFAULT & ~last).shift())
    assert (worked["fall"] - worked["recovered"] - worked["written_off"]).abs().max() < 0.001
    assert worked["written_off"].sum() == pytest.approx(rows["written_off"].sum())
    assert worked["written_off"].min() == worked["recovered"].min() == 0
