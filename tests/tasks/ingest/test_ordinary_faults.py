"""Files that are easy to misread, each with its right result."""

import csv
import datetime as dt

import polars as pl
import pytest

from creditflow.flows import run_cutoff
from creditflow.schemas.errors import InputError
from creditflow.tasks.ecl.stages import ecl
from creditflow.tasks.ingest import read_table
from creditflow.tasks.quality.stages import quality
from tests.books import computed, make_workspace, run_of
from tests.commands import cli
from tests.extracts import deliver, ingested, refused, shown, understood
from tests.tasks.ingest.test_forms import parquet, workbook, zipped

EXCEL, COMMA = '[input]\ndate_serial = "excel"', '[input]\ndecimal = ","'
JAN, MATURITY = "2024-01", "maturity_month"
AGENCY = """[columns]
operation_id = 1
month = 2
interest_rate = 4
exposure = 5
maturity_month = 8
months_past_due = 9
forborne_flag = 10
closing_code = 11
[states]
performing = ["X"]
closing_settled = ["01"]
closing_default = ["02-09"]
[input]
date_order = "mdy"
percent = ["interest_rate"]
"""
WIDTHS = """[columns]
operation_id = 1
month = 2
days_past_due = 3
exposure = 4
[input]
widths = [10, 6, 3, 12]
implied_decimals = 2
"""
# The file, its settings, a column, that column's values, and words that the loader must say.
READ = [
    ("ano_mes_two_columns.csv", "", "month", [JAN, "2024-02"], ""),
    ("brazil_headers.csv", "", MATURITY, ["2030-06"], "'Saldo devedor' as exposure"),
    (
        "carteira_2024-01_data_is_origination.csv",
        "",
        "month",
        ["2019-03", "2021-07"],
        "name says 2024-01",
    ),
    ("carteira_2024-01_data_is_origination.csv", '[columns]\nmonth = ""', "month", [JAN] * 2, ""),
    ("carteira_2024-01_total.parquet", "", "operation_id", ["1", "2"], "totals row (row 3)"),
    ("carteira_2024-01_total_row_with_count.csv", "", "exposure", [1000, 2000, 3000], "(line 5)"),
    (
        "cp850_uppercase.csv",
        '[input]\nencoding = "cp850"',
        "segment",
        ["HABITAÇÃO", "CARTÃO", "CONSUMO"],
        "",
    ),
    ("d1904_unformatted_serial.xlsx", EXCEL, "month", [JAN], ""),
    ("db2_oracle_timestamps.csv", "", "month", [JAN] * 4, ""),
    ("ddmmyyyy_zero_lost.csv", "", "month", ["2024-02"] * 2, ""),
    ("excel_accounting_zero.csv", "", "exposure", [1234.56, 0, 0], ""),
    ("exposure_text_comma_and_numbers.xlsx", COMMA, "exposure", [1250.75, 1234.5, 10.5], ""),
    ("exposure_text_thousands.xlsx", COMMA, "exposure", [125000, 1500, 900], ""),
    ("fixed_width_aligned.txt", "", "segment", ["CREDITO PESSOAL", *["HABITACAO"] * 2], ""),
    ("fixed_width_blank_and_two_words.txt", "", "rating", ["A", None, "B"], ""),
    ("fixed_width_no_spaces.txt", WIDTHS, "exposure", [125000.5, 1234], ""),
    ("flags_access.csv", "", "default_flag", [True, True, False], ""),
    ("flags_lookup_failed.csv", "", "default_flag", [False, False], "failed lookup"),
    ("lgd_above_one.csv", "", "lgd", [0.45, 0.62, 0.8, 1.07], "above 100%"),
    ("lgd_header_says_percent.csv", "", "lgd", [0.45], ""),
    ("maturity_contains_9999.csv", "", MATURITY, ["2030-06"] * 4, ""),
    ("maturity_no_date_placeholders.csv", "", MATURITY, [None, None, None, "2030-06"], ""),
    (
        "maturity_serial_49999.csv",
        EXCEL,
        MATURITY,
        ["2036-11", "2036-11", "2045-02", "2030-06"],
        "",
    ),
    ("maturity_zero_date.csv", "", MATURITY, [None, None, "2030-06"], ""),
    ("merged_segment_cells.xlsx", "", "segment", ["Consumo"] * 3, ""),
    ("mmyyyy_month_zero_lost.csv", "", "month", ["2024-04", "2024-05", "2024-06"], ""),
    ("mmyyyy_zero_lost.csv", EXCEL, MATURITY, ["2030-06", "2031-12", "2027-03"], ""),
    ("months_delinquent.csv", "", "state", ["performing", "watch", "default"], ""),
    ("multiline_address.csv", "", "operation_id", ["1", "2"], ""),
    ("one_sheet_per_month.xlsx", "", "month", [JAN, "2024-02"], ""),
    ("oracle_decimals.parquet", "", "operation_id", ["1001"], ""),
    ("oracle_decimals.parquet", "", "rating", ["3"], ""),
    (
        "rate_fractions_with_percent_setting.csv",
        '[input]\npercent = ["interest_rate", "lgd"]',
        "lgd",
        [0.0045],
        "If they are fractions",
    ),
    ("rate_header_says_percent.csv", "", "interest_rate", [0.0089, 0.0095], ""),
    ("rate_header_says_percent.csv", "", "state", ["performing"] * 2, ""),
    ("rate_monthly_am.csv", "", "interest_rate", pytest.approx([1.0199**12 - 1, 0.267]), ""),
    ("rating_brazil_aa_to_h.csv", "", "rating", ["AA", "D", "E", "H"], "after the default grade"),
    (
        "rating_brazil_aa_to_h.csv",
        '[ratings]\ndefault_grade = ["E", "F", "G", "H"]',
        "state",
        [*["performing"] * 2, *["default"] * 2],
        "",
    ),
    ("ratings_obligor_named_total.csv", "", "rating", ["A", "B", "C", "B"], ""),
    (
        "same_day.csv",
        '[input]\nlayout = "history"\nsame_day = "later"',
        "rating",
        ["B", "B", "NR", "B", "NR", "C"],
        "",
    ),
    ("sas_datetime_number.csv", '[input]\ndate_serial = "sas"', "month", [JAN], ""),
    ("second_sheet_continues_without_header.xlsx", "", "days_past_due", [0, 0, 120, 0], ""),
    ("strict_open_xml.xlsx", "", "days_past_due", [0, 45], ""),
    ("tilde.csv", "", "month", [JAN], ""),
    ("title_40_lines.csv", "", "operation_id", ["1", "2"], "40 title lines"),
    ("trailer_record.csv", "", "operation_id", ["101", "102"], "trailer (line 4)"),
    (
        "wide_one_column_per_month.csv",
        '[input]\nlayout = "wide"',
        "days_past_due",
        [0, 0, 30, 0, 60, 0],
        "",
    ),
]
REFUSED = [
    ("agency_tape.txt", "", "no header row"),
    (
        "agency_tape.txt",
        "[columns]\noperation_id = 1\nmonth = 2\nstate = 9\n[input]\ndate_order = 'mdy'",
        "The values: '-1', '-2', '0', '1', '10'",
    ),
    ("cp850_uppercase.csv", "", "[input] encoding"),
    ("excel_days_with_sas_setting.csv", '[input]\ndate_serial = "sas"', "2084-02-01, years ahead"),
    ("excel_whole_line_quoted.csv", "", "in quotes as a whole"),
    ("exposure_mixed_currencies.csv", "", "add a currency column"),
    ("exposure_one_stray_point.csv", COMMA, "line 5: '900.5'"),
    ("exposure_one_stray_point.csv", "", "[input] decimal"),
    ("exposure_text_thousands.xlsx", "", "[input] decimal"),
    ("fixed_width_no_spaces.txt", "", "[input] widths"),
    ("html_saved_as.xls", "", "a web page or XML"),
    ("ids_became_dates.xlsx", "", "turned into a date"),
    ("month_one_typo_flips_column.csv", '[input]\ndate_order = "dmy"', "line 6: '01/13/2024'"),
    ("month_one_typo_flips_column.csv", "", "[input] date_order"),
    ("months_delinquent.csv", '[columns]\ndays_past_due = "meses de atraso"', "months_past_due"),
    ("same_day.csv", '[input]\nlayout = "history"', "3 rows: an operation has two ratings"),
    ("sas_datetime_number.csv", "", 'date_serial = "sas"'),
    ("sas_excelxp.xls", "", "a web page or XML"),
    ("segment_spellings.csv", "", "line 5: '#REF!'"),
    ("wide_one_column_per_month.csv", "", 'layout = "wide"'),
]


@pytest.fixture
def faults(sample_extracts):
    return sample_extracts / "faults"


@pytest.mark.parametrize(
    ("name", "settings", "column", "values", "words"), READ, ids=[x[0] for x in READ]
)
def test_it_is_read_rightly(tmp_path, faults, name, settings, column, values, words):
    ended = ingested(tmp_path, (faults / name).read_bytes(), name, settings)
    assert ended.code == 0 and words in ended.err, ended.err
    assert [row[column] for row in shown(tmp_path)] == values


@pytest.mark.parametrize(("name", "settings", "words"), REFUSED, ids=[x[0] for x in REFUSED])
def test_it_is_refused_for_the_real_cause(tmp_path, faults, name, settings, words):
    assert words in refused(tmp_path, (faults / name).read_bytes(), name, settings)


def test_a_loan_tape_as_it_is_published(tmp_path, faults):
    rows = pl.DataFrame(
        understood(tmp_path, (faults / "agency_tape.txt").read_bytes(), "tape.txt", AGENCY),
        infer_schema_length=None,
    )
    assert len(AGENCY.splitlines()) <= 20
    assert sorted({x[-2:] for x in rows.filter(state="default")["operation_id"]}) == ["28", "42"]
    assert rows.filter(operation_id="100000000035")["month"].max() == "2021-10"
    assert rows.filter(operation_id="100000000042").row(-1)[1:3] == ("2022-02", "default")
    assert rows.filter(operation_id="100000000028")["interest_rate"][0] == 0.04375


def test_ranges_of_codes_and_a_changed_closing_code(tmp_path):
    content = "id,month,state,zero balance code\n1,2024-01,00,\n2,2024-01,17,\n3,2024-01,XX,9\n"
    codes = '[states]\nperforming = "0"\ndefault = "3-99"\nclosing_{} = "09"'
    rows = understood(tmp_path, content, settings=codes.format("settled"))
    assert [row["state"] for row in rows] == ["performing", "default"]
    assert cli("ingest", "-w", make_workspace(tmp_path, settings=codes.format("default"))).code == 0
    assert [row["state"] for row in shown(tmp_path)] == ["performing", "default", "default"]


def test_months_mapped_as_days_are_questioned_in_the_run(tmp_path, faults):
    settings = (
        "[columns]\noperation_id = 1\nmonth = 2\ndays_past_due = 9\nclosing_code = 11\n"
        + AGENCY[AGENCY.index("[states]") :]
    )
    assert (
        "rise by one a month"
        in ingested(tmp_path, (faults / "agency_tape.txt").read_bytes(), "t.txt", settings).err
    )
    notes = computed(quality, run_of(tmp_path)).notes
    assert [note.level for note in notes if "rise by one a month" in note.text.en] == ["action"]


@pytest.mark.parametrize(
    "names",
    [("ids_2024-01", "ids_trailing_zero_2024-02"), ("ids_zeros_2024-01", "ids_zeros_lost_2024-02")],
)
@pytest.mark.parametrize("order", [1, -1])
def test_ids_that_changed_form_are_refused(tmp_path, faults, names, order):
    first, second = (f"{name}.csv" for name in names[::order])
    understood(tmp_path, (faults / first).read_bytes(), first)
    assert (
        "2 of the 2 operations that vanish come back"
        in ingested(tmp_path, (faults / second).read_bytes(), second).err
    )
    assert len(shown(tmp_path, "months")) == 1


@pytest.mark.parametrize(("later", "code"), [("1-23", 0), ("12/3", 1), ("123", 1)])
def test_an_id_parted_in_another_place_is_another_loan(tmp_path, later, code):
    header = "operation_id,month,days_past_due\n"
    understood(tmp_path, header + "12-3,2024-01,0\n", "a.csv")
    assert bool(ingested(tmp_path, header + f"{later},2024-02,0\n", "b.csv").code) == code


def test_an_lgd_above_one_is_a_loss_above_the_exposure(tmp_path, faults):
    understood(tmp_path, (faults / "lgd_above_one.csv").read_bytes())
    provision = computed(ecl, run_of(tmp_path)).opened()["ecl"]
    assert provision.filter(scenario="weighted")["ecl"].sum() == pytest.approx(294_000)


def test_the_file_of_rejected_rows_holds_no_formula_however_it_is_split(tmp_path, faults):
    refused(tmp_path, (faults / "rejected_semicolon_formula.csv").read_bytes())
    lines = (tmp_path / "rejected/loans.csv").read_text("utf-8-sig").splitlines()
    cells = [cell for mark in ",;" for row in csv.reader(lines, delimiter=mark) for cell in row]
    assert any("=1+1" in cell for cell in cells) and not any(x.startswith("=") for x in cells)


def test_other_tables(faults):
    assert read_table(faults / "figures_last_series_total.csv").numbers("value").to_list() == [
        10,
        20,
        30,
    ]
    assert read_table(faults / "macro_two_columns_source_line.csv").numbers("gdp").to_list() == [
        1.2,
        1.5,
    ]
    assert read_table(faults / "apply_last_row_soma.csv").text("name")[-1] == "Soma Construções"
    assert read_table(faults / "apply_subtotal_rows.csv").lines.to_list() == [2, 3, 5]
    with pytest.raises(InputError, match=r"\[input\] decimal"):
        read_table(faults / "apply_text_thousands.xlsx").numbers("income")


def test_a_ratio_in_percent_is_warned_of_and_a_file_may_have_no_header(tmp_path, faults):
    fit = ("scorecard", "fit", "--selection", "none", "--model", tmp_path / "model.json")
    assert cli(*fit, faults / "apply_training.csv", "--target", "bad").code == 0
    ended = cli(
        "scorecard", "apply", tmp_path / "model.json", faults / "apply_ratio_in_percent.csv"
    )
    assert "debt_ratio: 2 of 2 rows lie far outside the training range" in ended.err
    (tmp_path / "bare.csv").write_text(
        (faults / "apply_training.csv").read_text().partition("\n")[2]
    )
    assert len(read_table(tmp_path / "bare.csv")) == len(read_table(faults / "apply_training.csv"))
    assert cli(*fit, tmp_path / "bare.csv", "--target", "6").code == 0


ROWS = "id;month;dpd;exposure\n101;2024-01;0;1000,00\n102;2024-01;45;2000,00\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            ROWS + "Total;;;9000,00\n",
            "the total is 9,000.00, and the file's rows add up to 3,000.00",
        ),
        (
            "ag;id;month;dpd;exposure\nA;101;2024-01;0;10\nA;102;2024-01;0;20\nTotal;3;2024-01;0;70\n",
            "the total is 70.00",
        ),
        (ROWS + "TRAILER;000007\n", "counts 7 rows, and the file has 2"),
        (ROWS + "\n(3000 rows affected)\n", "counts 3,000 rows"),
        (ROWS + "\nid;month;dpd;exposure;segment\n103;2024-01;0;5;A\n", "looks like a row of data"),
        ("id;month;dpd;LGD (%)\n1;2024-01;0;0,45\n", "[input] fractions"),
        ("id;month;dpd\n1;1;0\n1;2;0\n", "[input] first_period"),
    ],
)
def test_relatives_that_are_refused(tmp_path, content, words):
    assert words in refused(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "settings", "column", "values"),
    [
        (
            ROWS + "Total Consumo;;45;3000,00\n103;2024-01;0;5\nTotal PME;;0;5\nTotal;;45;3005\n",
            "",
            "exposure",
            [1000, 2000, 5],
        ),
        (ROWS + "Total Energia SA;2024-01;0;700\n", "", "exposure", [1000, 2000, 700]),
        (
            "ag;id;month;dpd;exposure\nA;101;2024-01;0;10\nA;102;2024-01;0;20\nTotal;2;2024-01;0;30\n",
            "",
            "exposure",
            [10, 20],
        ),
        ("id;month;dpd;exposure\n1;2024-01;0;1.250$50\n", "", "exposure", [1250.5]),
        ("id;month;dpd;LGD (%)\n1;2024-01;0;0,45\n", '[input]\nfractions = ["lgd"]', "lgd", [0.45]),
        (
            "id;month;dpd\n1;1;0\n1;2;0\n",
            '[input]\nfirst_period = "2020-03"\nperiod_months = 3',
            "month",
            ["2020-03", "2020-06"],
        ),
        (
            "id;month;dpd;taxa de juro (% a.m.)\n1;2024-01;0;2\n",
            "",
            "interest_rate",
            pytest.approx([1.02**12 - 1]),
        ),
        (
            workbook({"jan 2024": [["id", "dpd"], [1, 0]], "fev 2024": [["id", "dpd"], [1, 0]]}),
            "",
            "month",
            [JAN, "2024-02"],
        ),
        (zipped({"LEIA-ME.txt": "Carteira mensal", "a.csv": ROWS}), "", "exposure", [1000, 2000]),
    ],
    ids=range(9),
)
def test_relatives_that_are_read(tmp_path, content, settings, column, values):
    assert [row[column] for row in understood(tmp_path, content, settings=settings)] == values


def test_segments_in_several_spellings_are_warned_of(tmp_path):
    content = "id;month;dpd;segment\n1;2024-01;0;Habitação\n2;2024-01;0;HABITACAO\n"
    assert "differ only in case, accents" in ingested(tmp_path, content).err


def test_a_folder_that_spark_wrote(tmp_path):
    deliver(tmp_path, b"", "month=2024-01/_SUCCESS")
    content = parquet(pl.DataFrame({"id": [1], "dpd": [0]}))
    assert understood(tmp_path, content, "month=2024-01/part-00000.parquet")[0]["month"] == JAN


def test_the_columns_of_the_provision_and_drivers_are_kept(tmp_path):
    content = (
        "id;month;state;origination_month;origination_rating;forborne_flag;credit_limit;recovered;written_off;currency;LTV;zone\n"
        "1;2024-01;regular;15/03/2019;A;S;2.000,00;;;eur;0,80;Norte\n2;2024-01;settled;;;N;;10,50;3;EUR;;\n"
    )
    [row] = understood(tmp_path, content, settings='[pd_model]\ndrivers = ["ltv", "zone"]')
    assert (row["state"], row["origination_month"], row["credit_limit"], row["currency"]) == (
        "watch",
        "2019-03",
        2000,
        "EUR",
    )
    with run_of(tmp_path).book.session() as connection:
        kept = connection.sql(
            "select recovered::double, drivers from records order by state"
        ).fetchall()
    assert kept == [(None, {"ltv": "0.8", "zone": "Norte"}), (10.5, {"ltv": None, "zone": None})]
    changed = cli("ingest", "-w", make_workspace(tmp_path, settings='[pd_model]\ndrivers = "ltv"'))
    assert "[pd_model] drivers has changed" in changed.err


def test_check_shows_how_each_column_was_understood(tmp_path):
    deliver(
        make_workspace(tmp_path), "contrato;mês;dpd;exposição;LGD (%)\n7;31/01/2024;0;1.250,5;45\n"
    )
    lines = [
        " ".join(line.split()) for line in cli("ingest", "--check", "-w", tmp_path).out.splitlines()
    ]
    assert "mês month 31/01/2024 2024-01 day first" in lines
    assert "exposição exposure 1.250,5 1250.5 decimal comma, by the column" in lines
    assert "LGD (%) lgd 45 0.45 in percent, by its header" in lines


def test_what_needs_months_is_skipped_on_a_quarterly_panel(tmp_path, prefect_api):
    rows = [
        {
            "id": f"{i}",
            "month": dt.date(2018 + quarter // 4, quarter % 4 * 3 + 3, 28),
            "dpd": 120 * (i + 3 * quarter > 190),
        }
        for i in range(160)
        for quarter in range(16)
    ]
    stages = run_cutoff(make_workspace(tmp_path, rows)).manifest["stages"]
    skipped = {x["name"] for x in stages if x["reason"] and "every 3 months" in x["reason"]["en"]}
    assert {"curve_counts", "roll_counts"} <= skipped and "migration" not in skipped
