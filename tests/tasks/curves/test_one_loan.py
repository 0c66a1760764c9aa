"""One operation among thousands steers no curve."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.months import month_name
from creditflow.schemas.settings import parse_settings
from creditflow.tasks.ecl.stages import ecl
from tests.books import computed, make_run, tables_of
from tests.tasks.curves.plain import FIRST, STATES, all_stages

LOOSE = "[quality]\nmax_exit_share = 1.0\n"


def rows(loans, months, segment="all"):
    """Extract rows of (first month, states) pairs, cut at `months`."""
    return (
        pl.DataFrame(loans, schema=["first", "states"], orient="row")
        .with_row_index()
        .with_columns(state=pl.col("states").str.split(""))
        .with_columns(month=pl.int_ranges("first", pl.col("first") + pl.col("state").list.len()))
        .explode("state", "month")
        .filter(pl.col("month") < months)
        .select(
            pl.col("state").replace(STATES),
            pl.col("month").replace_strict({m: month_name(FIRST + m) for m in range(months)}),
            operation_id=pl.format("{} {}", pl.lit(segment), "index"),
            segment=pl.lit(segment),
            exposure=1000,
        )
    )


def test_one_old_loan_moves_the_provision_only_under_equal_weights(tmp_path):
    # One of each month's 200 loans defaults at each age: 0.5% a month.
    vintage = ["P" * age + "D" for age in range(1, 24)] + ["P" * 24] * 177
    loans = [(month, states) for month in range(36) for states in vintage]
    found = {}
    for name, book in {"plain": loans, "old": [*loans, (0, "P" * 30 + "D")]}.items():
        run = make_run(tmp_path / name, rows(book, 36), LOOSE, cutoff=FIRST + 35)
        for weights in ("default", "equal"):
            curves = {"weights": "equal"} if weights == "equal" else {}
            run = replace(run, settings=parse_settings({"curves": curves, "ecl": {"lgd": 0.5}}))
            results, _ = all_stages(run)
            losses = tables_of(computed(ecl, run, curves=results["curve_backtest"]))
            provision = losses["ecl_operations"].filter(stage=1)["ecl"].sum()
            found[name, weights] = provision, results["curve_fit"].notes
    assert found["old", "default"][0] == pytest.approx(found["plain", "default"][0], rel=0.01)
    assert found["old", "equal"][0] > 5 * found["plain", "equal"][0]
    (note,) = found.pop(("old", "equal"))[1]
    assert (note.level, note.text.en[:22]) == ("action", "A few operations steer")
    assert not any(notes for _, notes in found.values())


def drawn_loans(seed, later_risk):
    """Two-year loans over 48 months, whose risk is `later_risk` times as high in the last 12."""
    draw, loans = np.random.default_rng(seed), []
    for first in draw.integers(0, 36, 3000).tolist():
        states = "P"
        for month, luck in enumerate(draw.random(23), first + 1):
            risk = later_risk if month > 35 else 1
            if states[-1] == "P":
                states += "D" if luck < 0.002 * risk else "W" if luck < 0.02 * risk else "P"
            elif states[-1] == "W":
                states += "D" if luck < 0.1 else "P" if luck > 0.75 else "W"
        loans.append((first, states))
    return loans


@pytest.mark.parametrize(("seed", "later_risk"), [(0, 1), (1, 2.5), (2, 0.4)])
def test_one_operation_moves_each_mean_pd_by_less_than_its_sampling_error(
    tmp_path, seed, later_risk
):
    loans = drawn_loans(seed, later_risk)
    extra = {
        "oldest defaults": (0, "P" * 34 + "WD"),
        "oldest survives": (0, "P" * 48),
        "alone at its age in the cohort": (0, "P" * 36 + "WD"),
        "longest on watch": (0, "P" + "W" * 33 + "D"),
        "alone on watch in the cohort": (0, "P" + "W" * 36 + "D"),
    }
    defaulter = next(i for i, (first, states) in enumerate(loans) if first > 25 and "WD" in states)
    books = {name: [*loans, loan] for name, loan in extra.items()}
    books |= {"base": loans, "a defaulter less": loans[:defaulter] + loans[defaulter + 1 :]}
    # Segments are estimated apart, so one run holds every variant.
    book = pl.concat(rows(variant, 48, name) for name, variant in books.items())
    _, tables = all_stages(make_run(tmp_path, book, LOOSE))
    verdicts = tables["verdicts"].with_columns(mean=pl.col("expected") / pl.col("eligible"))
    assert later_risk == 1 or verdicts.filter("final")["iteration"].max() > 0
    events = tables["life_table"].filter(segment="base").group_by("curve").agg(pl.sum("events"))
    for curve, estimated_on in events.rows():
        for version in ({"method": "estimated"}, {"method": "challenger"}, {"final": True}):
            own = verdicts.filter(curve=curve, **version)
            base = own.filter(segment="base").row(0, named=True)
            # A rate that rests on n events has a relative standard error of about 1 / sqrt(n).
            error = 1 / np.sqrt(base["events"] if base["iteration"] else estimated_on)
            moved = dict(zip(own["segment"], abs(own["mean"] / base["mean"] - 1), strict=True))
            assert len(moved) == len(books)
            assert max(moved.values()) < error, (curve, version, moved)
