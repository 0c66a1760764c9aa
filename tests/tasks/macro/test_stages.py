from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.months import month_name
from creditflow.tasks.macro import conditional_matrix
from creditflow.tasks.macro.report.section import section
from creditflow.tasks.macro.stages import macro_model, scenarios, z_factor
from creditflow.tasks.ratings.stages import rating_scale
from tests.books import computed, make_run, preview, tables_of
from tests.tasks.macro.simulated import SCALE, START, simulate, with_settings
from tests.tasks.ratings import books as rated

FILE = '[macro]\nfile = "macro.csv"\n'
FORECAST = 'forecast = "forecast.csv"\n'


@pytest.fixture(scope="module")
def truth():
    return simulate()


@pytest.fixture(scope="module")
def run(truth, tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("cycle"), truth.rows, SCALE)


def cycle_of(run):
    return computed(z_factor, run, scale=computed(rating_scale, run))


def analysed(run, macro, settings="", **files):
    """The tables of the three stages, and their notes or reasons for skipping as one text."""
    run = with_settings(run, SCALE + FILE + settings, macro=macro, **files)
    cycle = cycle_of(run)
    model = computed(macro_model, run, cycle=cycle)
    results = [cycle, model, computed(scenarios, run, cycle=cycle, model=model)]
    said = [f"{note.level}: {note.text}" for result in results for note in result.notes]
    said += [f"skipped: {result.reason}" for result in results if result.reason]
    return tables_of(*results), "\n".join(said)


def path(tables, scenario, variable="gdp"):
    return tables["scenario_paths"].filter(scenario=scenario, variable=variable)["value"].to_list()


def test_the_cycle_and_its_driver_are_recovered(run, truth):
    tables, said = analysed(run, truth.macro)
    factor = tables["z_factor"]
    assert factor["period"].to_list() == [month_name(START + 3 * t) for t in range(1, 33)]
    assert np.corrcoef(factor["z"], truth.z)[0, 1] > 0.98
    assert factor["rho"][0] == pytest.approx(0.08, rel=0.15)
    assert tables["macro_effects"]["variable"].to_list() == ["gdp"]
    assert said.count("action") == 1 and "action: The scenarios hold 32%" in said
    assert "holds the last macro values for 12 periods" in said
    base, optimistic, pessimistic = (
        part["cumulative_pd"] for part in tables["pd_term_structure"].partition_by("scenario")
    )
    assert (optimistic < base).all() and (base < pessimistic).all()
    assert path(tables, "pessimistic") == pytest.approx([truth.macro["gdp"][-1] - 0.8 * 2] * 12)


def test_the_factor_needs_no_macro_file(run):
    cycle = cycle_of(run)
    assert "z_factor" in tables_of(cycle)
    assert "[macro] file" in str(computed(macro_model, run, cycle=cycle).reason)


def test_rows_after_the_last_month_are_ignored(run, truth):
    later = truth.macro.tail(1).with_columns(period=pl.lit("2021Q1"), gdp=-99.0)
    plain, told = (analysed(run, m)[0] for m in (truth.macro, pl.concat([truth.macro, later])))
    assert told["pd_term_structure"].equals(plain["pd_term_structure"])


def test_monthly_data_is_averaged_and_any_day_stands_for_its_quarter(run, truth):
    expected = analysed(run, truth.macro)[0]["macro_model"]["estimate"].to_list()
    days = [f"{month_name(START + 1 + m)}-15" for m in range(96)]
    monthly = pl.DataFrame(
        {"Data": days, "gdp": np.repeat(truth.macro["gdp"], 3) + np.tile([-3, 1, 2], 32)}
    )
    opening = truth.macro.with_columns(period=pl.Series(days[::3])).reverse()
    for macro in (monthly, opening):
        found = analysed(run, macro)[0]["macro_model"]["estimate"].to_list()
        assert found == pytest.approx(expected)
    assert (
        "lack months of gdp, and take the mean of those given (2020-12)"
        in analysed(run, monthly[:-1])[1]
    )


def test_align_start_joins_the_quarter_before_and_does_not_shock_known_values(run, truth):
    early = truth.macro.with_columns(pl.col("period").shift(1, fill_value="2012Q4"))
    macro = pl.concat([early, truth.macro.tail(1).with_columns(gdp=4.0)])
    tables, _ = analysed(run, macro, 'align = "start"')
    assert tables["macro_model"].equals(analysed(run, truth.macro)[0]["macro_model"])
    assert path(tables, "pessimistic")[:2] == pytest.approx([4, 4 - 1.6])


def test_short_gaps_are_bridged_and_long_ones_left_out(run, truth):
    macro = truth.macro.with_row_index().filter(~pl.col("index").is_in([5, 15, 16, 17]))
    tables, said = analysed(run, macro.drop("index"), 'terms = ["gdp"]')
    gdp = tables["macro_history"].filter(variable="gdp")
    assert gdp.filter("interpolated")["value"].to_list() == pytest.approx(
        [truth.macro["gdp"][[4, 6]].mean()]
    )
    assert tables["macro_selection"]["periods"].to_list() == [29]
    assert "straight line" in said and "2016-12, 2017-03, 2017-06" in said


def test_a_macro_file_that_ends_early_needs_action_unless_the_forecast_covers_it(run, truth):
    assert "action: The history of gdp ends early" in analysed(run, truth.macro[:-4])[1]
    forecast = pl.concat([truth.macro[-4:], truth.macro[-1].with_columns(period=pl.lit("2021Q1"))])
    assert "ends early" not in analysed(run, truth.macro[:-4], FORECAST, forecast=forecast)[1]


def test_too_few_periods_skip_the_model_with_the_numbers(run, truth):
    tables, said = analysed(run, truth.macro.tail(9))
    assert "macro_model" not in tables and "scenarios" not in tables
    assert "needs 10 periods" in said and "there are 9" in said


def test_unrelated_variables_need_action(run, truth):
    assert "action: No macro variable reaches" in analysed(run, truth.macro.drop("gdp"))[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.with_columns(m["oil"].cast(str).scatter(3, "high")), "line 5.*oil.*high"),
        (lambda m: pl.concat([m, m[2]]), "2013Q3.* repeats"),
        (lambda m: m[::4].with_columns(pl.col("period").str.head(4)), "period_months = 12"),
        (lambda m: m.with_columns(m["period"].clone().scatter(3, None)), "line 5.*blank"),
        (lambda m: m.select("period"), "a column for each macro variable"),
        (lambda m: m.rename({"oil": "z"}), "cannot be called 'z'"),
    ],
)
def test_a_bad_macro_file_is_refused(run, truth, spoil, message):
    with pytest.raises(InputError, match=message):
        analysed(run, spoil(truth.macro))


def test_a_column_of_remarks_is_left_out_with_a_warning(run, truth):
    tables, said = analysed(run, truth.macro.select("period", "gdp", source=pl.lit("INE")))
    assert tables["macro_screening"]["variable"].to_list() == ["z", "gdp"]
    assert "hold no numbers, and were left out: source" in said


def test_a_variable_may_have_any_name(run, truth):
    tables, _ = analysed(run, truth.macro.select("period", pl.col("gdp").alias("^PIB (%) {a}$")))
    assert tables["macro_effects"]["variable"].to_list() == ["^PIB (%) {a}$"]
    assert len(path(tables, "base", "^PIB (%) {a}$")) == 12


VINTAGES = pl.DataFrame(
    [
        ("2020-06", "base", "2021Q1", 9.0),
        ("2020-06", "old", "2021Q1", 9.0),
        ("2020-12", "Base", "2021Q1", 1.0),
        ("2020-12", None, "2021Q2", 2.0),
        ("2020-12", "crise", "2021Q1", -2.0),
        ("2021-01", "base", "2021Q1", -9.0),
    ],
    ["as_of", "scenario", "period", "gdp"],
    orient="row",
)


def test_the_latest_forecast_made_by_the_last_month_is_used(run, truth):
    weights = "weights = { base = 0.7, crise = 0.3 }"
    tables, _ = analysed(run, truth.macro, FORECAST + weights, forecast=VINTAGES)
    assert (path(tables, "base"), path(tables, "crise")) == ([1, 2], [-2])
    assert tables["scenarios"]["scenario", "weight", "as_of", "periods"].rows() == [
        ("base", 0.7, "2020-12", 2),
        ("optimistic", 0, None, 2),
        ("pessimistic", 0, None, 2),
        ("crise", 0.3, "2020-12", 1),
    ]
    with pytest.raises(InputError, match=r"weight to old.* by 2020-12"):
        analysed(run, truth.macro, FORECAST + "weights = { old = 1 }", forecast=VINTAGES)


def test_a_yearly_forecast_holds_for_each_quarter_of_its_year(run, truth):
    forecast = pl.DataFrame({"year": [2021, 2022], "GDP": [1.0, 2.0]})
    tables, _ = analysed(run, truth.macro, FORECAST, forecast=forecast)
    assert path(tables, "base") == [1] * 4 + [2] * 4


def test_two_quarters_either_side_of_a_new_year_are_not_years(run, truth):
    forecast = pl.DataFrame({"period": ["2020Q4", "2021Q1"], "gdp": [1.0, 2.0]})
    assert path(analysed(run, truth.macro, FORECAST, forecast=forecast)[0], "base") == [2]


@pytest.mark.parametrize("period", ["2019Q1", "2024Q1"])
def test_an_undated_forecast_long_past_or_far_ahead_is_not_used(run, truth, period):
    forecast = pl.DataFrame({"period": [period], "gdp": [1.0]})
    tables, said = analysed(run, truth.macro, FORECAST, forecast=forecast)
    assert tables["scenarios"]["source"][0] == "last values held"
    assert "action: The forecast file has no base scenario" in said


@pytest.mark.parametrize(("gdp", "words"), [("102", "Z reaches"), ("1.5%", "The forecast is tiny")])
def test_a_forecast_in_other_units_needs_action(run, truth, gdp, words):
    forecast = pl.DataFrame({"period": ["2021Q1"], "gdp": [gdp]})
    assert f"action: {words}" in analysed(run, truth.macro, FORECAST, forecast=forecast)[1]


@pytest.mark.parametrize("periods", [["2021Q4", "2022Q4"], ["4T2021", "4.º trimestre de 2022"]])
def test_quarters_a_year_apart_are_not_years(run, truth, periods):
    forecast = pl.DataFrame({"period": periods, "gdp": [1.0, 2.0]})
    tables, said = analysed(run, truth.macro, FORECAST, forecast=forecast)
    assert path(tables, "base") == pytest.approx([truth.macro["gdp"][-1]] * 3 + [1] * 4 + [2])
    assert "The base forecast lacks values of gdp" in said


def test_a_variable_does_not_take_the_forecast_of_its_namesake(run, truth):
    forecast = pl.DataFrame({"period": ["2021Q1"], "GDP": [3.0]})
    tables, _ = analysed(run, truth.macro.rename({"oil": "GDP"}), FORECAST, forecast=forecast)
    assert path(tables, "base") == pytest.approx([truth.macro["gdp"][-1]])


def test_an_open_quarter_has_no_z_and_shifts_the_curves(tmp_path):
    truth = simulate(obligors=300, quarters=16, every=1, extra_months=1)
    run = make_run(tmp_path, truth.rows, SCALE)
    # Dated inside the open quarter, but not known until it ends.
    early = pl.DataFrame({"period": [f"{month_name(START + 1 + 3 * t)}-01" for t in range(17)]})
    macro = early.with_columns(gdp=pl.Series([*truth.macro["gdp"], 99.0]))
    forecast = pl.DataFrame({"period": ["2017Q1", "2017Q2"], "gdp": [3.0, -1.0]})
    tables, _ = analysed(run, macro, FORECAST + "rho = 0.08", forecast=forecast)
    assert tables["z_factor"]["period"][-1] == "2016-12"
    first, second = path(tables, "base", "z")
    pooled = tables["cycle_matrix"].filter(from_grade="C")["obligors"]
    row = conditional_matrix(pooled, z=(2 * first + second) / 3, rho=0.08)
    curve = tables["pd_term_structure"].filter(scenario="base", grade="C")
    assert curve["marginal_pd"][0] == pytest.approx(row[-1])


def test_those_who_exit_are_left_out_and_short_books_are_skipped(run, truth, tmp_path):
    leaves = (pl.col("operation_id") == "7") & (pl.col("month") > "2013-03")
    assert truth.rows.filter(leaves).height > 1
    rows = truth.rows.filter(~leaves, pl.col("month") <= "2013-06")
    fewer = make_run(tmp_path, rows, SCALE + "[macro]\nrho = 0.08")
    assert tables_of(cycle_of(fewer))["z_factor"]["obligors"].to_list() == [3000, 2999]
    for months in (1, 3):
        short = replace(run, book=run.book.up_to(run.book.months[months - 1]))
        assert "needs 4 periods" in str(cycle_of(short).reason)


@pytest.mark.parametrize(("language", "words"), [("en", "general model"), ("pt", "modelo geral")])
def test_the_section_shows_the_cycle_the_trail_and_the_curves(
    run, truth, tmp_path, language, words
):
    tables, _ = analysed(run, truth.macro, FORECAST, forecast=VINTAGES)
    whole = section(tables, run.settings)
    assert len(whole.blocks[0].series) == 2 + 4
    preview(whole, tmp_path / "macro.html", language)
    assert words in (tmp_path / "macro.html").read_text(encoding="utf-8")
    assert len(section(tables_of(cycle_of(run)), run.settings).blocks) == 4


@pytest.mark.parametrize(("last", "carry"), [("2022-06", 0), ("2022-05", 12)])
def test_every_default_of_a_messy_book_is_used_or_left_out_for_a_reason(tmp_path, last, carry):
    rows = [row for row in rated.random_book(3) if row["month"] <= last]
    settings = f"{rated.SCALE}[macro]\ncarry_months = {carry}"
    tables = tables_of(cycle_of(make_run(tmp_path, rows, settings)))
    account, factor = tables["z_defaults"], tables["z_factor"]
    window = [row for row in rows if row["month"] <= factor["period"][-1]]
    counts = rated.looped_counts(window, 3, carry_months=carry)
    used = sum(n for (*_, end), n in counts.items() if end == 4)
    assert account.filter("used")["defaults"].sum() == factor["defaults"].sum() == used
    assert account["defaults"].sum() == rated.looped_defaults(window) > used > 0


def test_the_published_criterion_is_a_setting(run):
    tables = tables_of(cycle_of(with_settings(run, SCALE + '[macro]\ncriterion = "published"')))
    assert tables["z_factor"]["z"].var() == pytest.approx(1, abs=1e-5)
    assert set(tables["z_factor"]["reliability"]) == {1}
    assert tables_of(cycle_of(run))["z_factor"]["reliability"].max() < 1


def test_a_finding_names_the_scenarios_as_the_report_does(run, truth):
    forecast = pl.DataFrame({"period": ["2021Q1"], "gdp": [102.0]})
    assert "Optimistic" in analysed(run, truth.macro, FORECAST, forecast=forecast)[1]
