"""Changing one thing at a time puts the movement under that cause and no other."""

from dataclasses import replace

import polars as pl
import pytest

from creditflow.flows.graph import BRIEF_GRAPH
from creditflow.schemas.errors import CheckError
from creditflow.schemas.tables import check
from creditflow.tasks.close.peeling import Provision, changes, totals
from creditflow.tasks.close.report.findings import rollforward_findings
from creditflow.tasks.close.tables import movement_by_stage, quality, quality_sums, rollforward
from creditflow.tasks.ecl.losses import measure
from creditflow.tasks.ecl.published import basis_of
from creditflow.tasks.ecl.stages import ecl
from tests.books import run_of
from tests.small_bank import quick_bank
from tests.tasks.close.closing import in_cents

SOME = pl.int_range(pl.len()) % 3 == 0
NONE_WRITTEN = pl.DataFrame(schema={"operation_id": pl.String, "written_off": pl.Float64})


@pytest.fixture(scope="module")
def basis(tmp_path_factory):
    """The demo bank's policy, with the PD model, scenarios and LGDs from recoveries."""
    folder = tmp_path_factory.mktemp("causes")
    book = pl.concat(quick_bank(folder, 1500, 2, curves=False, drivers=[], life_months=12))
    # The cost of PDs is in the segments and the longest life.
    short = book.drop("maturity_month").with_columns(
        segment=pl.lit("Loans"), maturity_month=pl.lit("2024-06")
    )
    short.write_parquet(folder / "inbox/book.parquet")
    found = basis_of(BRIEF_GRAPH.evaluated(run_of(folder))(ecl).opened())
    assert found.parameters.model and len(found.scenarios.weights) == 3
    return found


def rolled(before, after, *, months=0, written=NONE_WRITTEN, overlay=None):
    old, new = (
        measure(**vars(x)).with_columns(ecl_modelled="ecl", stage_modelled="stage")
        for x in (before, after)
    )
    new = new.with_columns(**overlay or {})
    steps = changes(Provision(0, old, before), Provision(months, new, after), written)
    table = check("ecl_rollforward", rollforward(totals(old), steps, totals(new)))
    return table, new["ecl"].sum() - old["ecl"].sum()


def facts(basis, where=SOME, **values):
    changed = {name: pl.when(where).then(x).otherwise(name) for name, x in values.items()}
    return replace(basis, positions=basis.positions.with_columns(**changed))


def policy(basis, **values):
    return replace(basis, policy=basis.policy.model_copy(update=values))


def parameters(basis, **values):
    return replace(basis, parameters=replace(basis.parameters, **values))


def rows(basis, where):
    return replace(basis, positions=basis.positions.filter(where))


def riskier(basis):
    odds = basis.parameters.model["pd_model_odds"]
    worse = odds.with_columns(pl.col("log_odds") + (pl.col("move") != "current") * 0.5)
    return parameters(basis, model={**basis.parameters.model, "pd_model_odds": worse})


def reweighted(basis):
    weights = dict(zip(basis.scenarios.weights, (0.1, 0.1, 0.8), strict=True))
    return replace(basis, scenarios=replace(basis.scenarios, weights=weights))


def steady(basis):
    return policy(basis, pd_multiple=None, notches=20)


SOUND = pl.col("stage") == 1
CHANGES = {
    "new_business": [lambda x: (rows(x, SOME), x)],
    "repaid": [lambda x: (x, rows(x, SOME))],
    "stage_transfers": [
        lambda x: (x, facts(x, SOME & SOUND, state=pl.lit("watch"))),
        lambda x: (x, facts(x, SOME & SOUND, months_since_default=0, state=pl.lit("default"))),
    ],
    "exposure_and_time": [
        lambda x: (x, facts(x, balance=pl.col("balance") * 0.9)),
        lambda x: (steady(x), steady(facts(x, months_left=pl.col("months_left") - 3))),
        lambda x: (
            x,
            facts(x, pl.col("stage") == 3, months_in_state=pl.col("months_in_state") + 4),
        ),
    ],
    "own_risk": [
        lambda x: (steady(x), steady(facts(x, SOUND, grade=pl.lit("B"), model_grade=pl.lit("B"))))
    ],
    "parameters": [
        lambda x: (x, riskier(x)),
        lambda x: (x, parameters(x, lgds=x.parameters.lgds.with_columns(pl.col("lgd") / 2))),
        lambda x: [policy(facts(x, True, delivered_lgd=None), lgd=lgd) for lgd in (0.3, 0.6)],
        lambda x: [policy(facts(x, delivered_lgd=lgd), lgd=0.4) for lgd in (0.3, 0.6)],
        lambda x: (x, policy(x, ccf=1.0)),
    ],
    "scenarios": [
        lambda x: (x, reweighted(x)),
        lambda x: (x, policy(x, lgd_factors={"pessimistic": 1.3})),
    ],
    "policy": [
        lambda x: (x, policy(x, notches=1)),
        lambda x: (x, policy(x, amortisation="flat")),
    ],
    "currency": [lambda x: (x, facts(x, exchange_rate=1.1))],
}


@pytest.mark.parametrize(
    ("cause", "change"), [(cause, x) for cause, found in CHANGES.items() for x in found]
)
def test_one_change_has_one_cause(basis, cause, change):
    table, moved = rolled(*change(basis))
    assert abs(moved) > 1 and in_cents(table)[cause] / 100 == pytest.approx(moved, abs=0.011)
    others = table.filter(~pl.col("cause").is_in(["opening", cause, "closing"]))
    assert others.filter((pl.col("ecl") != 0) | (pl.col("exposure") != 0)).is_empty()


def test_an_overlay_that_moves_a_stage_is_all_under_overlays(basis):
    overlay = {"ecl": pl.col("ecl") + 10, "stage": pl.col("stage").clip(2)}
    table, moved = rolled(basis, basis, overlay=overlay)
    assert set(table.filter(pl.col("ecl") != 0)["cause"]) == {"opening", "overlays", "closing"}
    assert in_cents(table)["overlays"] / 100 == pytest.approx(moved, abs=0.011)


def test_what_another_version_measured_otherwise_is_under_policy(basis):
    old = basis.positions.with_columns(pl.col("ecl", "ecl_modelled") * 0.9)
    steps = changes(Provision(0, old, basis, False), Provision(0, basis.positions, basis), None)
    table = rollforward(totals(old), steps, totals(basis.positions))
    assert set(in_cents(table)) == {"opening", "policy", "closing"}


def test_a_forecast_that_only_grows_older_is_time(basis):
    paths = {name: z[2:] for name, z in basis.scenarios.paths.items()}
    later = replace(steady(basis), scenarios=replace(basis.scenarios, paths=paths))
    table, _ = rolled(steady(basis), later, months=2)
    assert set(in_cents(table)) == {"opening", "exposure_and_time", "closing"}


def test_write_offs_in_part_and_in_whole(basis):
    bad = basis.positions.filter(pl.col("exposure") > 0, stage=3, undrawn=0)
    part, whole = bad.row(0, named=True), bad.row(1, named=True)
    ids = [part["operation_id"], whole["operation_id"]]
    after = facts(basis, pl.col("operation_id") == ids[0], balance=pl.col("balance") / 2)
    amounts = [part["balance"] / 2, whole["balance"]]
    table, _ = rolled(
        basis,
        rows(after, pl.col("operation_id") != ids[1]),
        written=pl.DataFrame({"operation_id": ids, "written_off": amounts}),
    )
    assert set(in_cents(table)) == {"opening", "written_off", "closing"}
    used = part["ecl"] / 2 + whole["ecl"]
    assert in_cents(table)["written_off"] == pytest.approx(-100 * used, abs=2)
    assert in_cents(table, "exposure")["written_off"] == pytest.approx(-100 * sum(amounts), abs=2)


def test_a_provision_that_its_operations_do_not_explain_is_refused(basis):
    same, cells = Provision(0, basis.positions, basis), totals(basis.positions)
    with pytest.raises(CheckError, match=r"miss its provision by 1\.00"):
        rollforward(cells, changes(same, same, None), cells.with_columns(pl.col("ecl") + 1))


def test_each_level_of_credit_quality_holds_the_whole_book(basis):
    operations = basis.positions
    grades = operations["grade"].drop_nulls().unique().sort().to_list()
    table = quality(quality_sums(operations), grades)
    for part in check("disclosure_quality", table).partition_by("level"):
        assert part["operations"].sum() == len(operations)
        assert part["ecl"].sum() == pytest.approx(operations["ecl"].sum())
    band = [x for x in operations.rows(named=True) if x["stage"] < 3 and 0.025 <= x["pd_12m"] < 0.1]
    found = table.filter(key="2.5 to <10")["exposure"].sum()
    assert found == pytest.approx(sum(x["exposure"] for x in band)) and found > 0


@pytest.mark.parametrize(("lgd", "asks"), [(0.38, False), (0.2, True), (0.6, True)])
def test_parameters_that_move_the_provision_much_need_action(basis, lgd, asks):
    before, after = (policy(facts(basis, True, delivered_lgd=x), lgd=None) for x in (0.4, lgd))
    table, change = rolled(before, after)
    opening = pl.DataFrame([("2024-01", "2024-02", "close", "run", True)], orient="row")
    made = {"ecl_opening": opening, "disclosure_movement": movement_by_stage(table)}
    notes = rollforward_findings(made, [], write_offs=True)
    stakes = [note.stake.provision for note in notes if note.level == "action"]
    assert stakes == pytest.approx([abs(change)] * asks, abs=0.05)
