"""Months fetched from the bank's database go through the same checks and log as files."""

import datetime as dt

import httpx
import numpy as np
import polars as pl
import pytest

from creditflow.flows import run_cutoff
from creditflow.schemas.errors import SettingsError
from creditflow.schemas.settings import parse_settings
from tests.books import make_workspace
from tests.commands import cli
from tests.extracts import deliver, shown
from tests.postgres import PASSWORD
from tests.small_bank import QUICK, tables
from tests.tasks.ingest.test_forms import workbook

QUERY = "select * from loans where month between :first_day and :last_day"
HEADER = ["operation_id", "month", "days_past_due", "segment", "exposure", "lgd"]


def book():
    rng, rows = np.random.default_rng(3), []
    for operation in range(120):
        days = 0
        for month in range(26):
            days = days + 31 if rng.random() < (0.6 if days else 0.04) else 0
            day = dt.date(2022 + month // 12, month % 12 + 1, 28)
            amount = round(rng.uniform(1, 99_999), 2)
            rows.append(
                [f"{operation:04}", day, days, ("Habitação", "a';--")[operation % 2], amount, 0.435]
            )
    return rows


@pytest.fixture
def source(database, tmp_path):
    database.execute(
        """create table loans (operation_id text, month date, days_past_due integer, segment text,
        exposure numeric(18, 4), lgd double precision)"""
    )
    with database.cursor().copy("copy loans from stdin") as copy:
        for row in book():
            copy.write_row(row)

    def workspace(query=QUERY, also=""):
        settings = (
            f'[source]\nurl = "{database.url}"\nquery = """{query}"""\nfirst_month = "2022-01"\n'
        )
        return make_workspace(tmp_path / "bank", settings=QUICK + settings + also)

    return workspace


def test_csv_xlsx_and_postgresql_give_identical_tables(tmp_path, source, prefect_api):
    folders = [source(), *(make_workspace(tmp_path / name, settings=QUICK) for name in "ab")]
    deliver(folders[1], pl.DataFrame(book(), HEADER, orient="row").write_csv())
    deliver(folders[2], workbook({"Loans": [HEADER, *book()]}), "loans.xlsx")
    runs = [run_cutoff(folder) for folder in folders]
    assert tables(folders[0]) == tables(folders[1]) == tables(folders[2])
    assert runs[0].manifest["months"] == runs[1].manifest["months"] == runs[2].manifest["months"]
    assert [load["file"] for load in shown(folders[0], "loads")][:2] == [
        "source/2022-01",
        "source/2022-02",
    ]

    kept = b"".join(path.read_bytes() for path in folders[0].rglob("*") if path.is_file())
    own = {"any_": [runs[0].manifest["flow_run_id"]]}
    wanted = {"flow_runs": {"id": own}, "logs": {"flow_run_id": own}}
    told = [
        httpx.post(f"{prefect_api}/{part}/filter", json={by: wanted[by]}).raise_for_status().json()
        for part, by in (("logs", "logs"), ("flow_runs", "flow_runs"), ("artifacts", "flow_runs"))
    ]
    assert all(told) and PASSWORD.encode() not in kept and "s3cret" not in str(told)


def test_only_lacking_months_are_fetched_and_a_restated_one_is_replaced(source, database):
    folder = source()
    assert "exposure" in cli("ingest", "--source", "--check", "-w", folder).out
    assert "26 files" in cli("ingest", "--source", "-w", folder).out
    database.execute(
        "update loans set exposure = 1 where month = '2023-03-28' and operation_id < '0002'"
    )
    ended = cli("ingest", "--source", "-w", folder)
    assert "Nothing new" in ended.out and "no rows yet for 2024-03" in ended.err
    assert (
        "contradicts a row already loaded"
        in cli("ingest", "--source", "--month", "2023-03", "-w", folder).err
    )
    assert (
        "changes 2"
        in cli("ingest", "--source", "--replace", "--month", "2023-03", "-w", folder).out
    )
    assert (
        "removes 0 rows and changes 0" in cli("ingest", "--source", "--replace", "-w", folder).out
    )


DROPPED = (
    f"{QUERY} and (month < '2022-03-01' or pg_terminate_backend(pg_backend_pid() + days_past_due "
    "* 0))"
)


@pytest.mark.parametrize(
    ("query", "also", "password", "words"),
    [
        (DROPPED, "", PASSWORD, "The connection to the database was lost"),
        (QUERY, "", "hunter2", "password in the variable CREDITFLOW_SOURCE_PASSWORD"),
        (f"{QUERY} and month <> '2022-05-28'", "", PASSWORD, "no rows for 2022-05"),
        (QUERY, 'last_month = "2024-03"', PASSWORD, "no rows for 2024-03"),
        (QUERY.replace("loans", "loan"), "", PASSWORD, 'relation "loan" does not exist'),
        (
            "select * from loans where month <= :last_day",
            'last_month = "2022-02"',
            PASSWORD,
            "when asked for 2022-02",
        ),
    ],
    ids=["dropped", "password", "empty", "empty last", "table", "other months"],
)
def test_a_fault_gives_one_message_and_loads_nothing(
    source, monkeypatch, prefect_api, query, also, password, words
):
    monkeypatch.setenv("CREDITFLOW_SOURCE_PASSWORD", password)
    folder = source(query, also)
    ended = cli("run", "-w", folder)
    assert ended.code == 1 and ended.err.count(words) == 1, ended.err
    assert "Traceback" not in ended.err and password not in ended.err
    assert not (folder / "warehouse.duckdb").exists()


@pytest.mark.parametrize(
    "url", ["postgresql://ana:hunter2@h/db", "mssql+pyodbc:///?odbc_connect=PWD%3Dhunter2"]
)
def test_a_password_in_the_url_is_refused_without_being_repeated(url):
    with pytest.raises(SettingsError, match="holds a password") as raised:
        parse_settings({"source": {"url": url, "query": QUERY, "first_month": "2022-01"}})
    assert "hunter2" not in str(raised.value)
