"""Numbers, months, flags and blanks, each decided by its whole column."""

import pytest

from creditflow.schemas.months import month_name
from creditflow.schemas.settings import InputSettings
from creditflow.tasks.reading.dates import Undecided, read_months
from tests.extracts import column, understood


def months(*cells, **settings):
    found = read_months(cells, InputSettings(**settings), past=True).moments
    return [month_name(found[cell].month) if cell in found else None for cell in cells]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-02", "202402", "2024/2", "2024M02", "02/2024", "2-2024", "022024", "20240229"),
        *(
            "2024-02-29",
            "29/02/2024",
            "02/29/2024",
            "29.02.2024",
            "29-02-24",
            "29022024",
            "202402.0",
        ),
        *(
            "29FEB2024",
            "29feb24",
            "FEB2024",
            "fev-24",
            "29FEB2024:00:00:00",
            "2024-Feb",
            "2024 fev",
        ),
        *(
            "fevereiro de 2024",
            "29 de Fevereiro de 2024",
            "February 29th, 2024",
            "Thu, 29 Feb 2024",
        ),
        *(
            "2024-02-29T23:59:59-03:00",
            "2024-02-01 00:00:00.000",
            "2/29/2024 11:00 PM",
            " 2024-02 ",
        ),
    ],
)
def test_ways_to_write_a_month(cell):
    assert months(cell) == ["2024-02"]


@pytest.mark.parametrize(
    "cell", ["2024Q1", "2024-Q1", "Q1 2024", "1T2024", "1.º trimestre de 2024", "março/2024"]
)
def test_a_quarter_is_its_last_month(cell):
    assert months(cell) == ["2024-03"]


@pytest.mark.parametrize(
    "cell", ["2024-13", "30/02/2024", "2024", "2024.1", "24-Jan", "soon", "0224-01"]
)
def test_what_is_not_a_month(cell):
    assert months(cell) == [None]


def test_a_setting_decides_the_order_and_failing_that_the_column():
    assert months("02/03/2024", "13/03/2024") == ["2024-03", "2024-03"]
    assert months("02/03/2024", "02/13/2024", date_order="dmy") == ["2024-03", None]
    assert months("02/29/2024", "03/31/2024", date_order="dmy") == ["2024-02", "2024-03"]
    assert months("02/03/2024", date_order="mdy") == ["2024-02"]
    assert months("03/03/2024") == ["2024-03"]


@pytest.mark.parametrize(
    ("cell", "setting"), [("02/03/2024", "date_order"), ("45351", "date_serial")]
)
def test_an_open_choice_names_its_setting(cell, setting):
    with pytest.raises(Undecided, match=setting):
        months(cell)


def test_counts_of_days():
    assert months("45351", date_serial="excel") == months("23435", date_serial="sas") == ["2024-02"]


def test_a_column_in_two_orders_is_refused(tmp_path):
    assert "01/31/2024" in column(tmp_path, "month", ["31/01/2024", "29/02/2024", "01/31/2024"])


def test_maturities_follow_the_month_column_and_may_be_open(tmp_path):
    content = "id;month;dpd;maturity\n1;31/01/2024;0;01/02/2030\n2;31/01/2024;0;31/12/9999\n"
    assert [row["maturity_month"] for row in understood(tmp_path, content)] == ["2030-02", None]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "5,5", "1.234.567,89"], [1234, 5.5, 1234567.89]),
        (["1,234", "5.5", "1,234,567.89"], [1234, 5.5, 1234567.89]),
        (["1.234", "0.5"], [1.23, 0.5]),
        (
            ["1 234,50 €", "€ 7", "EUR 1.000,00", "12\u00a0000", "1'000"],
            [1234.5, 7, 1000, 12000, 1000],
        ),
        (["(1,50)", "2,50-", "−3", "-€4", "+5", "1,5E+03"], [-1.5, -2.5, -3, -4, 5, 1500]),
        (["1", "", "NA", ".", "-", "#N/D", "null", "NaN"], [1, *[None] * 7]),
    ],
)
def test_amounts(tmp_path, cells, values):
    assert column(tmp_path, "exposure", cells) == values


def test_the_whole_column_decides_the_decimal_mark_and_one_cell_does_not(tmp_path):
    assert column(tmp_path / "a", "exposure", ["1.234"] * 2500 + ["0,5"] * 90)[0] == 1234
    assert "[input] decimal" in column(tmp_path / "b", "exposure", ["1.234"] * 900 + ["0,5"])


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_an_open_decimal_mark_names_its_setting(tmp_path, cell):
    assert "[input] decimal" in column(tmp_path, "exposure", [cell, "7"])
    read = column(tmp_path, "exposure", [cell, "7"], '[input]\ndecimal = ","')
    assert read == [1234 if "." in cell else 1.23, 7]


def test_another_column_can_decide_the_decimal_mark(tmp_path):
    [row] = understood(tmp_path, "id;month;dpd;exposure;lgd\n1;2024-01;1.095;1.234;0,45\n")
    assert (row["days_past_due"], row["exposure"], row["lgd"]) == (1095, 1234, 0.45)


@pytest.mark.parametrize(
    "cell", ["12abc", "1_000", "inf", "1,5", "1.2.3", "1e30", "5%", "0x10", "1 2"]
)
def test_what_is_not_an_amount(tmp_path, cell):
    assert f"line 4: {cell!r}" in column(tmp_path, "exposure", ["1.5", "2.5", cell])


def test_percentages(tmp_path):
    assert column(tmp_path / "a", "lgd", ["4,35%", "0", "120 %"]) == [0.0435, 0, 1.2]
    assert '[input] percent = ["lgd"]' in column(tmp_path / "b", "lgd", ["0.5", "45"])
    declared = '[input]\npercent = ["lgd"]'
    assert column(tmp_path / "c", "lgd", ["0.5", "45"], declared) == [0.005, 0.45]
    assert "line 4: '0,0435'" in column(tmp_path / "d", "lgd", ["4,35%", "5%", "0,0435"])
    assert "above 500%" in column(tmp_path / "f", "lgd", ["0.4", "0.5", "45"])
    assert "[input] percent" in column(tmp_path / "e", "interest_rate", ["3.5"])


@pytest.mark.parametrize("cell", ["-1", "1.5", "soon"])
def test_what_is_not_days_past_due(tmp_path, cell):
    assert f"line 2: {cell!r}" in column(tmp_path, "days_past_due", [cell])


def test_flags(tmp_path):
    yes, no = ["1", "S", "sim", "Y", "TRUE", "Verdadeiro", "x"], ["0", "N", "Não", "false", "", "."]
    assert column(tmp_path / "a", "default_flag", yes + no) == [True] * 7 + [False] * 6
    assert "neither yes nor no" in column(tmp_path / "b", "default_flag", ["2"])


def test_blanks_never_become_one_obligor_or_grade(tmp_path):
    assert column(tmp_path / "a", "obligor_id", ["NULL", " ", " C1 "]) == ["000", "001", "C1"]
    assert column(tmp_path / "b", "rating", ["A", "n/a", "612,5"]) == ["A", None, "612.5"]
    assert column(tmp_path / "c", "segment", ["NA", "", "NULL"]) == ["NA", "all", "all"]


def test_the_worst_column_gives_the_state(tmp_path):
    cases = {
        "performing,30,0,10%,0": "performing",
        "performing,31,0,0,0": "watch",
        ",90,0,0,0": "watch",
        "regular,0,1,0,0": "watch",
        "regular,,0,10.1%,0": "watch",
        "watch,91,0,0,0": "default",
        "Incumprimento,0,0,0,0": "default",
        "performing,0,0,0,1": "default",
        "Liquidado,200,0,0,1": None,
    }
    header = "id,month,state,days_past_due,watch_flag,external_arrears_share,default_flag\n"
    content = header + "".join(f"{i},2024-01,{cells}\n" for i, cells in enumerate(cases))
    assert [row["state"] for row in understood(tmp_path, content)] == list(cases.values())[:-1]


def test_a_rating_alone_gives_the_state(tmp_path):
    rows = understood(tmp_path, "obligor_id,month,rating\na,2024-01,B\nb,2024-01,D\nc,2024-01,\n")
    assert [row["state"] for row in rows] == ["performing", "default", "performing"]


def test_a_row_with_no_state_is_refused_unless_blank_is_declared(tmp_path):
    content = "id,month,dpd\n1,2024-01,\n"
    assert "no state" in column(tmp_path / "a", "state", ["watch", ""])
    assert column(tmp_path / "a", "state", [""], '[states]\nperforming = [""]') == ["performing"]
    [row] = understood(tmp_path / "b", content, settings="[input]\nblank_days_are_zero = true")
    assert (row["state"], row["days_past_due"]) == ("performing", 0)


def test_a_dated_history_is_carried_forward(tmp_path):
    content = (
        "obligor_id,date,rating\n"
        "a,2024-01-20,B\na,2024-01-05,A\na,2024-03-31,NR\n"
        "b,2024-02-03,D\nb,2024-02-25,C\n"
    )
    settings = '[input]\nlayout = "history"\nhistory_end = "2024-04"'
    rows = understood(tmp_path, content, settings=settings)
    assert [(row["obligor_id"], row["month"][5:], row["rating"], row["state"]) for row in rows] == [
        ("a", "01", "B", "performing"),
        ("a", "02", "B", "performing"),
        ("b", "02", "D", "default"),
        ("a", "03", "NR", "performing"),
        ("b", "03", "C", "performing"),
        ("a", "04", "NR", "performing"),
        ("b", "04", "C", "performing"),
    ]
