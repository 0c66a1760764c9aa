import statistics

import numpy as np
import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.settings import QualitySettings
from creditflow.tasks.quality import tukey_fences
from creditflow.tasks.quality.report.section import section
from creditflow.tasks.quality.stages import quality, require_whole_months
from creditflow.tasks.report.page import standalone
from creditflow.tasks.warehouse.contents import read_contents
from tests.books import computed, make_run, tables_of


@pytest.mark.parametrize("seed", range(5))
def test_fences_equal_the_standard_library_on_the_earlier_values(seed):
    values = np.random.default_rng(seed).standard_t(2, 40).round(1).tolist()
    fences = tukey_fences(values)
    assert fences["outlier"].head(8).is_null().all()
    for position, row in list(enumerate(fences.iter_rows(named=True)))[8:]:
        q1, _, q3 = statistics.quantiles(values[:position], method="inclusive")
        low, high = q1 - 1.5 * (q3 - q1), q3 + 1.5 * (q3 - q1)
        assert (row["low"], row["high"]) == pytest.approx((low, high))
        assert row["outlier"] == (not low - 1e-9 <= values[position] <= high + 1e-9)


def test_a_steady_series_is_no_outlier_by_rounding():
    assert not tukey_fences(np.diff(np.arange(30) * 0.1))["outlier"].any()


def test_each_rule_counts_what_it_says(tmp_path):
    histories = {
        "gap": [0, None, 0],
        "cure": [100, 0, 0],
        "jump": [0, 0, 70],
        "unrated": [0, 30, 61],
    }
    rows = [
        {
            "operation_id": name,
            "month": f"2024-0{month}",
            "days_past_due": days,
            "rating": None if (name, month) == ("unrated", 1) else "A",
        }
        for name, history in histories.items()
        for month, days in enumerate(history, start=1)
        if days is not None
    ]
    found = tables_of(computed(quality, make_run(tmp_path, [*rows, rows[0], rows[0]])))["quality"]
    assert found.select("month", "rule", "count").rows() == [
        ("2024-01", "blank_ratings", 1),
        ("2024-01", "repeated_rows", 2),
        ("2024-02", "cures", 1),
        ("2024-03", "gaps", 1),
        ("2024-03", "jumps", 1),
    ]


def book(sizes, state=lambda month, number: "performing"):
    return [
        {"operation_id": str(number), "month": f"2024-{month:02}", "state": state(month, number)}
        for month, size in enumerate(sizes, start=1)
        for number in range(size)
    ]


def test_an_odd_month_and_an_odd_reported_figure_are_outliers(tmp_path):
    lines = [f"{month:02}/2024;Depósitos;{100 + month % 3},5" for month in range(1, 12)]
    figures = "\n".join(["Período;Rubrica;Valor", *lines, "12/2024;Depósitos;1010,5"])
    (tmp_path / "figures.csv").write_text(figures, encoding="cp1252")
    rows = book([50, 52, 51] * 3 + [50, 52, 90])
    result = computed(quality, make_run(tmp_path, rows, '[quality]\nfigures = "figures.csv"'))
    outliers = tables_of(result)["quality_fences"].filter("outlier", measure="level")
    assert outliers.select("series", "month", "value").rows() == [
        ("operations", "2024-12", 90),
        ("entries", "2024-12", 38),
        ("Depósitos", "2024-12", 1010.5),
    ]
    of_the_book, reported = (note for note in result.notes if note.level == "action")
    assert "Operations at 90 (fences 47 to 55)" in of_the_book.text.en and not of_the_book.stake
    assert reported.text.en.count("Depósitos") == 1 and reported.stake.provision == 0


def examined(folder, rows, settings=""):
    result = computed(quality, make_run(folder, rows, settings, cutoff=rows[-1]["month"]))
    return {note.level: note.text.en for note in result.notes}


def test_without_days_a_jump_is_not_said_to_be_of_arrears(tmp_path):
    rows = book([3, 3], lambda month, number: "default" if month == 2 and number else "performing")
    run = make_run(tmp_path, rows, cutoff="2024-02")
    tables = tables_of(computed(quality, run))
    assert tables["quality"].select("rule", "count").rows() == [("jumps", 2)]
    for language, right, wrong in (
        ("en", "a month on watch", "grew"),
        ("pt", "um mês com", "cresceu"),
    ):
        page = standalone("", section(tables, run.settings), language)
        assert right in page and wrong not in page


def test_only_totals_that_could_have_crossed_their_fences_pass(tmp_path):
    notes = examined(tmp_path / "long", book([50, 52, 51] * 4))
    assert list(notes) == ["passed"] and notes["passed"].endswith(": Operations; Entries; Exits.")
    for months in (3, 9):
        notes = examined(tmp_path / str(months), book(([50, 52, 51] * 3)[:months]))
        assert list(notes) == ["inconclusive"] and "Operations" in notes["inconclusive"]


def test_a_figure_that_is_short_or_lacks_its_latest_value_is_named(tmp_path):
    lines = [f"2024-{month:02},Loans,{5 if month < 12 else ''}" for month in range(1, 13)]
    (tmp_path / "f.csv").write_text("\n".join(["period,series,value", *lines, "2024-12,Swaps,1"]))
    notes = examined(tmp_path, book([50] * 12), '[quality]\nfigures = "f.csv"')
    assert notes["inconclusive"].endswith(": Loans; Swaps.")


def test_a_column_that_goes_blank_needs_action_and_does_not_pass(tmp_path):
    rows = [row | {"exposure": 9.0 if row["month"] < "2024-12" else None} for row in book([5] * 12)]
    notes = examined(tmp_path, rows)
    assert notes["action"].endswith("blank throughout 2024-12: exposure.")
    assert "Exposure" not in notes["passed"]


@pytest.mark.parametrize("change", [{"fence": -1}, {"min_history": 2.5}, {"values": [[1, 2]]}])
def test_impossible_arguments_are_refused(change):
    with pytest.raises(InputError):
        tukey_fences(**{"values": range(12)} | change)


@pytest.mark.parametrize(
    ("rows", "settings", "stops"),
    [
        (book([100, 69]), {}, True),
        (book([100, 70]), {}, False),
        (book([99, 1]), {}, False),
        (book([100, 69]), {"accept_exits": ["2024-02"]}, False),
        (book([100, 100], lambda m, n: "settled" if m == 2 and n else "performing"), {}, False),
    ],
)
def test_only_a_mass_exit_that_nothing_explains_stops_the_run(tmp_path, rows, settings, stops):
    run = make_run(tmp_path, rows)
    months = read_contents(run.workspace, run.settings.engine).months
    try:
        require_whole_months(months, QualitySettings(**settings))
        message = ""
    except InputError as error:
        message = str(error)
    assert ("31 of the 100 operations of 2024-01" in message) == bool(message) == stops
