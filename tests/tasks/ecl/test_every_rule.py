"""A seeded book with every rule on, against a plain loop and against what must always hold."""

from collections import Counter, defaultdict

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.months import month_name, month_number
from creditflow.schemas.settings import EclSettings
from creditflow.schemas.settings.ecl import USUAL_POLICY
from creditflow.schemas.settings.template import toml_value
from creditflow.tasks.ecl.counting import read_positions
from creditflow.tasks.ecl.currencies import read_rates
from creditflow.tasks.ecl.losses import measure, monthly_terms
from creditflow.tasks.ecl.positions import Parameters, scenarios_of
from creditflow.tasks.ecl.report.section import section
from creditflow.tasks.ecl.stages import ecl, ecl_staging
from creditflow.tasks.ecl.terms import Reason
from creditflow.tasks.macro.stages import scenarios
from creditflow.tasks.pd_model.forecast import monthly_chances, scenario_paths
from creditflow.tasks.pd_model.stages import pd_model, pd_model_fit
from creditflow.tasks.ratings.stages import rating_scale
from tests.books import make_run, preview, through_the_graph
from tests.tasks.ecl.mixed_book import MONTHS, SETTINGS, mixed_book
from tests.tasks.macro.simulated import GRADES, START, with_settings

NOW = START + MONTHS - 1
RATES = {"EUR": 1.0, "USD": 0.9}
CCFS = {"cards": 0.6}
LGDS = {
    name: [0.3 + 0.1 * k + len(name) / 100 for k in range(4)]
    for name in ("firms", "cards", "homes", "tiny")
}
POLICY = USUAL_POLICY | {
    "notches": 2,
    "pd_multiple": 2,
    "low_risk_pd": 0.06,
    "lgd": "workout",
    "lgd_factors": {"pessimistic": 1.3, "optimistic": 0.9},
    "amortisation": {"homes": "annuity", "firms": "linear"},
    "currency": "EUR",
    "exchange_rates": "fx.csv",
}


def enriched(rows):
    """The mixed book, with obligors, limits, currencies, and defaults that cure."""
    rng, in_default = np.random.default_rng(1), Counter()
    for row in rows:
        number = int(row["operation_id"])
        in_default[number] += row["state"] == "default"
        if in_default[number] and number % 2:
            row["state"] = "default" if in_default[number] == 1 else "performing"
        row["forborne_flag"] = row["state"] == "default" and number % 4 == 1
        row["obligor_id"], row["currency"] = f"o{number // 4}", "USD" if number % 5 else "EUR"
        row["credit_limit"] = 100.0 * rng.integers(100, 300) if row["segment"] == "cards" else None
    return rows


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    rows, macro = mixed_book(operations=1500)
    settings = SETTINGS.partition("[ecl]")[0] + "[ecl]\n"
    settings += "\n".join(f"{key} = {toml_value(value)}" for key, value in POLICY.items())
    run = make_run(tmp_path_factory.mktemp("rules"), enriched(rows), settings)
    run = with_settings(run, settings, macro=macro)
    rates = "".join(f"{month_name(NOW - back)},USD,{0.9 - back / 50}\n" for back in range(4))
    (run.workspace / "fx.csv").write_text("month,currency,rate\n" + rates)
    stages = {
        "scale": rating_scale,
        "scenarios": scenarios,
        "fit": pd_model_fit,
        "profiles": pd_model,
    }
    given = {name: through_the_graph(stage, run).opened() for name, stage in stages.items()}
    curve = [(name, k, lgd) for name, lgds in LGDS.items() for k, lgd in enumerate(lgds, 1)]
    lgds = pl.DataFrame(curve, ["segment", "months_in_default", "lgd"], orient="row").with_columns(
        flag=None
    )
    ccfs = pl.DataFrame({"segment": list(CCFS), "ccf": list(CCFS.values()), "flag": None})
    made = ecl.work(run, **given, lgds={"lgd_curve": lgds}, ccfs={"ccf": ccfs}).tables
    return rows, run, given, made, Parameters(given["fit"], lgds, ccfs)


def plain_reason(history, obligors, pds, granted, life):
    row, defaults = history[NOW], [m for m in history if history[m]["state"] == "default"]
    since = NOW - max(defaults, default=0)
    owed = [
        (max(x["exposure"] or 0, 0) * RATES[x["currency"]], x) for x in obligors[row["obligor_id"]]
    ]
    grades = [GRADES.index(history[m]["rating"]) for m in sorted(history) if history[m]["rating"]]
    if since <= 3:
        return Reason.PROBATION if since else Reason.DEFAULT
    if since <= 12 and history[max(defaults)]["forborne_flag"]:
        return Reason.FORBORNE_PROBATION
    if sum(a for a, x in owed if x["state"] == "default") > 0.2 * sum(a for a, _ in owed):
        return Reason.CONTAGION
    if row["state"] == "watch":
        return Reason.WATCH
    if any(history.get(NOW - back, row)["state"] == "watch" for back in (1, 2, 3)):
        return Reason.WATCH_PROBATION
    if sum(pds[:life]) >= 2 * sum(granted[:life]) and sum(pds[: min(life, 12)]) > 0.06:
        return Reason.PD_MULTIPLE
    return Reason.DOWNGRADE if row["rating"] and grades[-1] - grades[0] >= 2 else Reason.NONE


def plain_loss(row, stage, pds, lgd, life, dated):
    drawn = max(row["exposure"], 0)
    undrawn = CCFS["cards"] * max(row["credit_limit"] - drawn, 0) if row["credit_limit"] else 0
    if stage == 3:
        return lgd * (drawn + undrawn)
    rate = (1 + (row["interest_rate"] or 0)) ** (1 / 12) - 1
    instalment = drawn / sum((1 + rate) ** -k for k in range(1, life + 1))
    balances = [drawn]
    for _ in range(life):
        if row["segment"] == "homes" and dated:
            balances.append(balances[-1] * (1 + rate) - instalment)
        else:
            balances.append(balances[-1] - (drawn / life if row["segment"] == "firms" else 0))
    return sum(
        pds[m - 1]
        * lgd
        * (balances[max(m - 3, 0)] * (1 + rate) ** min(m, 3) + undrawn)
        / (1 + rate) ** m
        for m in range(1, (life if stage == 2 else min(life, 12)) + 1)
    )


def test_each_stage_reason_and_loss_equals_a_plain_loop(bank):
    rows, _, given, made, _ = bank
    histories, obligors = defaultdict(dict), defaultdict(list)
    for row in rows:
        histories[row["operation_id"]][month_number(row["month"])] = row
        obligors[row["obligor_id"]] += [row] * (row["month"] == month_name(NOW))
    weights = dict(given["scenarios"]["scenarios"]["scenario", "weight"].rows())
    segments = made["ecl_operations"].select("operation_id", "segment")
    now = given["profiles"]["operation_profiles"].join(segments, "operation_id")
    granted = now.with_columns(
        arrears=pl.lit("current"), history="origination_history", grade="origination_grade"
    )
    profiles = pl.concat([now, granted.with_columns(pl.col("months") * 0 + 1)])
    ahead = monthly_chances(
        given["fit"], profiles, scenario_paths(given["scenarios"], NOW), 201
    ).default
    neutral = monthly_chances(given["fit"], profiles, scenario_paths(None), 201 + MONTHS)
    states = {
        name: (at, len(now) + at, age)
        for at, (name, age) in enumerate(now["operation_id", "months_since_origination"].rows())
    }
    found = made["ecl_operations"]
    assert found["operation_id"].to_list() == sorted(k for k, x in histories.items() if NOW in x)
    assert set(found["stage_reason"]) == {x for x in Reason if "overlay" not in x}
    for result in found.iter_rows(named=True):
        history = histories[result["operation_id"]]
        row = history[NOW]
        left = month_number(row["maturity_month"]) - NOW if row["maturity_month"] else 0
        life = 36 if row["credit_limit"] else left if left > 0 else 12
        profile, first, age = states.get(row["operation_id"], (0, 0, 0))
        granted = neutral.default[0, first, age:] / neutral.alive[0, first, age]
        pds = np.array(list(weights.values())) @ ahead[:, profile]
        reason = plain_reason(history, obligors, pds, granted, life)
        stage = [3, 3, 3, 3, 2, 2, 2, 2, 1][list(Reason).index(reason)]
        assert (result["stage"], result["stage_reason"]) == (stage, reason), result
        if row["exposure"] is None:
            assert result["ecl"] is None
            continue
        k = (
            NOW - min(m for m in history if history[m]["state"] == "default")
            if reason == Reason.DEFAULT
            else 0
        )
        lgd, total = (LGDS[row["segment"]][k:] or [1])[0], 0
        for at, (name, weight) in enumerate(weights.items()):
            own = min(lgd * POLICY["lgd_factors"].get(name, 1), 1)
            loss = RATES[row["currency"]] * plain_loss(
                row, stage, ahead[at, profile], own, life, left > 0
            )
            assert result[f"ecl_{name}"] == pytest.approx(loss, rel=1e-9), result
            total += weight * loss
        assert result["ecl"] == pytest.approx(total, rel=1e-9)
    for table in (
        made["ecl"].filter(scenario="weighted"),
        made["ecl_reasons"],
        made["ecl_currencies"],
    ):
        assert table["ecl"].sum() == pytest.approx(found["ecl"].sum(), abs=1e-4)


def measured(bank, *changes, **policy):
    _, _, given, made, parameters = bank
    positions = made["ecl_operations"].with_columns(*changes)
    return measure(
        positions, parameters, scenarios_of(given["scenarios"], NOW), EclSettings(**POLICY | policy)
    )


def test_the_published_table_holds_the_positions(bank):
    results = ["stage", "stage_reason", "ecl", "ecl_undrawn", "pd_lifetime", "life_months", "lgd"]
    again = measured(bank, *(pl.lit(None).alias(name) for name in [*results, "exposure", "age"]))
    assert again[results].equals(bank[3]["ecl_operations"][results])


def test_the_months_of_an_operation_add_up_to_its_loss(bank):
    _, run, given, made, parameters = bank
    some = made["ecl_operations"].drop_nulls("ecl").unique(["stage", "segment"], keep="first")
    for one in some.iter_slices(1):
        terms = monthly_terms(
            one, parameters, scenarios_of(given["scenarios"], NOW), run.settings.ecl
        )
        assert (terms["weight"] * terms["loss"]).sum() == pytest.approx(one["ecl"][0], rel=1e-9)


def test_stage_2_is_never_below_stage_1(bank):
    one, two = measured(bank), measured(bank, pl.lit(9).alias("downgrades"))
    moved = (one["stage"] == 1) & (two["stage"] == 2)
    rise = (two["ecl"] - one["ecl"]).filter(moved)
    assert moved.sum() > 300 and rise.min() >= 0 < rise.max()


@pytest.mark.parametrize("seed", range(3))
def test_a_higher_lgd_never_lowers_a_loss(bank, seed):
    draws = np.random.default_rng(seed).uniform(-0.2, 1.3, (2, len(bank[3]["ecl_operations"])))
    low, high = (measured(bank, pl.Series("delivered_lgd", x), lgd=None) for x in np.sort(draws, 0))
    assert (high["ecl"] - low["ecl"]).min() >= 0 and high["ecl"].sum() > low["ecl"].sum()


def test_splitting_every_loan_changes_the_total_by_a_cent_at_most(bank, tmp_path):
    rows, run, given, made, parameters = bank
    parts = []
    for row in rows:
        owed, limit = row["exposure"], row["credit_limit"]
        # Each part keeps its side of the limit, as a real split would.
        first = {"exposure": owed and round(owed * 0.3, 2), "credit_limit": limit and limit * 0.3}
        rest = {
            name: row[name] and round(row[name] - part, 2)
            for name, part in first.items()
            if part is not None
        }
        parts += [row | first, row | rest | {"operation_id": row["operation_id"] + "b"}]
    book = make_run(tmp_path, parts, SETTINGS).book
    states = given["profiles"]["operation_profiles"]
    twins = pl.concat([states, states.with_columns(pl.col("operation_id") + "b")])
    rates = read_rates(run.settings.ecl, run.settings.input)
    positions = read_positions(book, given["scale"], twins, rates)
    split = measure(positions, parameters, scenarios_of(given["scenarios"], NOW), run.settings.ecl)
    assert split["ecl"].sum() == pytest.approx(made["ecl_operations"]["ecl"].sum(), abs=0.01)


def test_a_sample_holds_whole_obligors_as_they_are(bank):
    _, run, given, *_ = bank
    rates = read_rates(run.settings.ecl, run.settings.input)
    whole, few = (
        read_positions(x, given["scale"], None, rates)
        for x in (run.book, run.book.sample(-(-run.book.totals[-1].operations // 300)))
    )
    assert 150 < len(few) < 400
    assert few.equals(whole.filter(pl.col("obligor_id").is_in(few["obligor_id"].implode())))


def test_the_interval_is_that_of_the_expected_defaults(bank):
    _, _, given, made, _ = bank
    expected = given["profiles"]["pd_model_expected"].filter(segment="firms").row(0, named=True)
    live = made["ecl_operations"].filter(pl.col("stage") < 3, segment="firms")["ecl"].sum()
    _, loss, _, high = made["ecl_interval"].filter(segment="firms").row(0)
    assert high - loss == pytest.approx(live * (expected["high"] / expected["expected"] - 1))
    *segments, book = (high - loss for _, loss, _, high in made["ecl_interval"].rows())
    assert max(segments) < book < sum(segments)


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("en", ["The policy in force", "homes: annuity", "obligor in default", "staging works"]),
        ("pt", ["A política em vigor", "pessimistic: × 1,3", "devedor em incumprimento"]),
    ],
)
def test_the_section_states_the_policy(bank, tmp_path, language, words):
    _, run, _, made, _ = bank
    tables = {**made, **through_the_graph(ecl_staging, run).opened()}
    preview(section(tables, run.settings), tmp_path / "ecl.html", language)
    page = (tmp_path / "ecl.html").read_text(encoding="utf-8")
    assert [each for each in words if each not in page] == []
