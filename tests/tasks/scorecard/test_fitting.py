import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

from creditflow.schemas.errors import InputError
from creditflow.schemas.tables import check
from creditflow.tasks.scorecard import apply_scorecard, fit_scorecard
from creditflow.tasks.scorecard.report import grids
from tests.tasks.scorecard.samples import applications, reasons, said

FRAME, BAD = applications()
WHOLE = {"test_share": 0, "selection": "none"}


def selected(fitted):
    return {feature.name for feature in fitted.model.features}


def test_south_german_credit(real_data):
    frame = pl.read_csv(real_data / "south_german_credit.asc", separator=" ")
    names = ["laufkont", "laufzeit", "moral", "hoehe", "alter"]
    tables = fit_scorecard(frame[names], frame["kredit"] == 0, as_is=names, **WHOLE).tables
    estimates = tables["scorecard_coefficients"]["estimate"].to_list()
    logit = [1.1529225, -0.6295301, 0.0310789, -0.3595723, 0.0000324, -0.0121624]
    assert estimates[:8] == pytest.approx([*logit, 0.6709772, -0.3688902], abs=5e-8)
    models = tables["scorecard_models"]
    assert models["deviance"][[0, 2]].to_list() == pytest.approx([1221.729, 1022.750], abs=5e-4)
    assert models["aic"][2:].to_list() == pytest.approx([1034.750, 1034.276], abs=5e-4)
    measured = tables["scorecard_metrics"].select("auc", "ks").row(0)
    assert measured == pytest.approx((0.768452, 0.420952), abs=5e-7)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_estimates_errors_and_wald_tests_match_a_plain_fit(link):
    frame = FRAME.select(pl.col("income") * 1e4 + 5e4, "housing")
    tables = fit_scorecard(frame, BAD, as_is=["income"], **WHOLE).tables
    dummies = [frame["housing"] == "rent", frame["housing"] == "family"]
    matrix = sm.add_constant(np.column_stack([frame["income"], *dummies]))
    other = {"logit": sm.Logit, "probit": sm.Probit}[link](BAD, matrix).fit(disp=False)
    found = tables["scorecard_coefficients"].filter(link=link)
    assert found["term"].to_list() == ["constant", "income", "housing=rent", "housing=family"]
    expected = np.column_stack([other.params, other.bse, other.pvalues])
    assert found["estimate", "std_error", "p_value"].to_numpy() == pytest.approx(expected, rel=1e-6)
    model = tables["scorecard_models"].filter(link=link, model="selected")
    assert model["aic", "null_statistic"].row(0) == pytest.approx((other.aic, other.llr))
    if link == "logit":
        joint = other.wald_test(np.eye(4)[2:], scalar=True).statistic
        assert tables["scorecard_features"]["statistic", "df"].row(1) == pytest.approx((joint, 2))


@pytest.mark.parametrize("method", ["backward", "forward", "stepwise", "aic"])
def test_selection_finds_the_true_features_and_records_its_steps(method):
    fitted = fit_scorecard(FRAME, BAD, selection=method)
    assert selected(fitted) == {"income", "housing", "age"}
    tables = {name: check(name, table) for name, table in fitted.tables.items()}
    steps, (null, full, final, _) = (
        tables["scorecard_steps"],
        tables["scorecard_models"]["deviance"],
    )
    start = null if method in ("forward", "stepwise") else full
    assert np.abs(np.diff([start, *steps["deviance"]])) == pytest.approx(steps["lr_statistic"])
    assert steps["deviance"][-1] == final
    against_full = tables["scorecard_models"]["full_p_value"][2]
    assert against_full == pytest.approx(stats.chi2.sf(final - full, 9 + 3))


def test_stepwise_removes_a_proxy_that_forward_keeps():
    random = np.random.default_rng(1)
    a, b, blur = random.normal(size=(3, 4000))
    frame = pl.DataFrame({"a": a, "b": b, "proxy": a + b + 0.6 * blur})
    bad = random.logistic(size=4000) < a + b
    found = {
        method: fit_scorecard(frame, bad, as_is=frame.columns, selection=method)
        for method in ("forward", "stepwise")
    }
    assert selected(found["forward"]) == {"a", "b", "proxy"}
    assert found["stepwise"].tables["scorecard_steps"].row(-1)[1:3] == ("remove", "proxy")


@pytest.mark.parametrize("seed", range(4))
def test_aic_selection_matches_refitting_every_neighbour(seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(300, 7)) + random.normal(size=(300, 1))
    bad = random.logistic(size=300) < values @ [0.6, -0.4, 0.2, 0.15, 0.1, 0, 0]

    def aic(chosen):
        return sm.Logit(bad, np.c_[np.ones(300), values[:, sorted(chosen)]]).fit(disp=False).aic

    best = set(range(7))
    while aic(move := min((best ^ {k} for k in range(7)), key=aic)) < aic(best):
        best = move
    frame = pl.DataFrame(values, schema=list("abcdefg"))
    fitted = fit_scorecard(frame, bad, as_is=frame.columns, selection="aic", test_share=0)
    assert selected(fitted) == {"abcdefg"[k] for k in best}


@pytest.mark.parametrize("selection", ["penalised", "backward"])
def test_binned_noise_is_not_selected_for_having_learnt_the_outcome(selection):
    frame = pl.DataFrame(np.random.default_rng(2).normal(size=(len(BAD), 30)))
    fitted = fit_scorecard(frame, BAD, selection=selection)
    assert len(fitted.model.features) <= 1


def test_a_model_without_features_gives_the_bad_rate():
    fitted = fit_scorecard(FRAME[["noise"]], BAD, test_share=0)
    assert fitted.findings[0][0] == "action"
    assert apply_scorecard(fitted.model, FRAME).rows["pd"].to_numpy() == pytest.approx(BAD.mean())
    assert all(check(name, table) is table for name, table in fitted.tables.items())


def test_nothing_is_learnt_from_the_test_sample():
    fitted = fit_scorecard(FRAME, BAD)
    train = (fitted.samples == "train").to_numpy()
    alone = fit_scorecard(FRAME.filter(train), BAD[train], test_share=0)
    assert alone.model == fitted.model


def test_row_order_changes_nothing_and_the_seed_does():
    order = np.random.default_rng(3).permutation(len(BAD))
    first, shuffled = fit_scorecard(FRAME, BAD), fit_scorecard(FRAME[order], BAD[order])
    assert all(table.equals(shuffled.tables[name]) for name, table in first.tables.items())
    assert not fit_scorecard(FRAME, BAD, seed=1).samples.equals(first.samples)


def test_unusable_columns_are_left_out_by_name():
    rows = np.arange(len(BAD))
    frame = FRAME.with_columns(
        same=1,
        empty=None,
        serial=pl.Series(rows + 70_000),
        customer_id=pl.Series(rows * 7919),
        account=pl.Series(rows * 7919 + 10**9),
        reference=pl.Series([f"ref-{row}" for row in rows]),
        signed=pl.Series([f"2024-{row % 12 + 1:02d}-05" for row in rows]),
        salary=pl.Series(["ask", *map(str, rows[1:] % 500)]),
        recovered=pl.Series(np.where(BAD, rows % 90 + 1, 0)),
        collector=pl.Series(np.where(BAD, "yes", "no")),
        doubled=2 * pl.col("income"),
        tenure=pl.col("housing").str.to_uppercase(),
    )
    found = reasons(fit_scorecard(frame, BAD, exclude=["colour"]))
    expected = {
        **dict.fromkeys(["same", "empty"], "constant"),
        **dict.fromkeys(["serial", "customer_id", "account", "reference"], "identifier"),
        **dict.fromkeys(["recovered", "collector"], "separates"),
        "signed": "dates",
        "salary": "'ask'",
        "doubled": "collinear with income",
        "tenure": "collinear with housing",
        "colour": "excluded",
    }
    assert found.keys() == expected.keys()
    assert all(words in found[name] for name, words in expected.items())


def test_separation_by_two_features_together_names_both():
    bad = (FRAME["income"] + FRAME["noise"] > 0.5).to_numpy()
    fitted = fit_scorecard(FRAME, bad, as_is=["income", "noise"], selection="none")
    assert {"income", "noise"} <= selected(fitted)
    assert "almost without error by income, noise." in said(fitted)
    assert fitted.tables["scorecard_metrics"]["auc"].min() > 0.999
    assert fitted.tables["scorecard_coefficients"]["std_error"].max() < 5


def test_a_category_without_bad_loans_gets_finite_points():
    staff = pl.Series(~BAD & (np.arange(len(BAD)) < 200))
    frame = FRAME.with_columns(housing=pl.when(staff).then(pl.lit("staff")).otherwise("housing"))
    fitted = fit_scorecard(frame, BAD, selection="backward")
    assert "In housing, staff holds only good loans" in said(fitted)
    points = fitted.tables["scorecard_points"].filter(feature="housing").sort("points")
    assert points["bin"][-1] == "staff"
    errors = fitted.tables["scorecard_coefficients"].filter(link="logit")
    # The penalty is worth one bad loan, and the log of a count of one has an error of 1.
    staff_error = errors.filter(term="housing=staff")["std_error"][0]
    assert staff_error == pytest.approx(1, abs=0.05) == errors["std_error"].max()


def test_blanks_shared_by_two_features_cost_one_term_only():
    known = pl.Series(np.arange(len(BAD)) % 10 > 0)
    frame = FRAME.select(pl.when(known).then(pl.col("housing", "colour")))
    fitted = fit_scorecard(frame, BAD, **WHOLE)
    assert selected(fitted) == {"housing", "colour"}
    assert "colour=(missing) is collinear with housing" in said(fitted)


def test_names_that_polars_reads_as_patterns_are_plain_names():
    frame = FRAME.rename({"income": "^.*$", "housing": "*", "age": "constant"})
    fitted = fit_scorecard(frame, BAD)
    assert selected(fitted) == {"^.*$", "*", "constant"}
    assert apply_scorecard(fitted.model, frame).rows["pd"].std() > 0.1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_small_awkward_samples_give_valid_tables_or_a_message(seed):
    random = np.random.default_rng(seed)
    frame, bad = applications(int(random.integers(30, 120)), seed)
    frame = frame.with_columns(
        pl.when(pl.Series(random.random(len(bad)) > 0.1)).then(pl.col("income", "colour")),
        flag=pl.Series(random.random(len(bad)) < 0.15),
    )
    options = {
        "as_is": ["income", "noise"] if seed % 2 else [],
        "selection": ["none", "backward", "stepwise", "aic", "forward"][seed % 5],
        "monotonic": seed % 3 == 0,
    }
    fitted = fit_scorecard(frame, bad, **options)
    for name, table in fitted.tables.items():
        check(name, table)
    assert fitted.tables["scorecard_coefficients"]["std_error"].max() < 50


@pytest.mark.parametrize(
    ("frame", "bad", "settings", "message"),
    [
        (FRAME, np.zeros(len(BAD)), {}, "0 bad loans"),
        (FRAME, BAD * 2, {}, "true .bad. or false"),
        (FRAME, BAD[1:], {}, "one outcome for each"),
        (FRAME, BAD, {"features": ["incom"]}, "Did you mean 'income'"),
        (FRAME, BAD, {"as_is": ["housing"]}, "holds text such as 'family'"),
        (FRAME, BAD, {"selektion": "aic"}, "selection"),
        (FRAME, BAD, {"split": "time"}, "time_column"),
        (pl.DataFrame({"leak": BAD}), BAD, {}, "leak: it separates"),
        (FRAME.with_columns(income=np.inf), BAD, {}, "infinite"),
    ],
)
def test_unusable_input_is_named(frame, bad, settings, message):
    with pytest.raises(InputError, match=message):
        fit_scorecard(frame, bad, **settings)


def test_a_reason_that_names_the_users_text_is_worded_in_both_languages():
    frame, bad = applications(600)
    frame = frame.select(
        pl.col("income").alias("a; {b}"),
        doubled=2 * pl.col("income"),
        mixed=pl.col("age").cast(pl.String).replace("30", "n/a"),
    )
    fitted = fit_scorecard(frame, bad, as_is=["a; {b}", "doubled"])
    shown = {row[0]: row[-1] for row in grids.features(fitted.tables).rows if row[-1]}
    assert {name: words.en for name, words in shown.items()} == reasons(fitted)
    assert {name: words.pt for name, words in shown.items()} == {
        "doubled": "é colinear com a; {b}",
        "mixed": "mistura números com texto como 'n/a'",
    }


@pytest.mark.parametrize(("cells", "form", "kept"), [(1, [], 0), (1, ["loans"], 1), (9, [], 1)])
def test_a_stray_word_does_not_turn_a_count_into_categories(cells, form, kept):
    loans = (FRAME["age"] % 5).cast(pl.String).scatter(range(cells), "5+")
    fitted = fit_scorecard(FRAME.with_columns(loans=loans), BAD, categorical=form, **WHOLE)
    assert ("loans" in selected(fitted)) == kept
    assert ("Left out loans: it mixes numbers with text such as '5+'" in said(fitted)) != kept
