"""Files are known by content; months are added to, restated, and read again under new settings."""

import hashlib

from tests.books import make_workspace
from tests.commands import cli
from tests.extracts import HEADER, ROWS, UNDERSTOOD, deliver, shown, text, understood

RESTATED = [["7", "2024-01", "default", "Consumo", "1234.00"]]


def states(folder):
    return [(row["operation_id"], row["month"], row["state"]) for row in shown(folder)]


def test_a_file_is_loaded_once_wherever_it_lies(tmp_path):
    understood(tmp_path, text())
    deliver(tmp_path, text(), "archive/copy.csv")
    assert "Nothing new to load (2 already loaded)" in cli("ingest", "-w", tmp_path).out
    [load] = shown(tmp_path, "loads")
    assert (load["file"], load["rows"]) == ("loans.csv", 4)
    assert load["sha256"] == hashlib.sha256(text().encode()).hexdigest()


def test_new_operations_add_to_a_month_and_identical_rows_change_nothing(tmp_path):
    understood(tmp_path, text(ROWS[:3]))
    deliver(tmp_path, text(ROWS[1:], delimiter=";").replace("watch", "Indícios"), "more.csv")
    assert "3 rows, 1 of them new" in cli("ingest", "-w", tmp_path).out
    assert shown(tmp_path) == UNDERSTOOD


def test_a_contradiction_needs_replace(tmp_path):
    understood(tmp_path, text())
    path = deliver(tmp_path, text(RESTATED), "restated.csv")
    message = cli("ingest", "-w", tmp_path).err
    assert "--replace" in message and "'watch' as loaded" in message and "line 2" in message
    assert shown(tmp_path) == UNDERSTOOD

    assert "removes 1 row and changes 1" in cli("ingest", "--replace", path, "-w", tmp_path).out
    assert states(tmp_path)[:2] == [("7", "2024-01", "default"), ("007", "2024-02", "performing")]
    assert "Nothing new" in cli("ingest", "-w", tmp_path).out

    cli("ingest", "--replace", tmp_path / "inbox/loans.csv", "-w", tmp_path)
    assert shown(tmp_path) == UNDERSTOOD


def test_replacing_from_a_folder_keeps_the_months_other_files(tmp_path):
    deliver(make_workspace(tmp_path), text(ROWS[:1]), "mortgages.csv")
    understood(tmp_path, text(ROWS[1:2]), "consumer.csv")
    deliver(tmp_path, text(RESTATED), "consumer_v2.csv")
    assert "removes 0 rows and changes 1" in cli("ingest", "--replace", "-w", tmp_path).out
    assert states(tmp_path) == [("007", "2024-01", "performing"), ("7", "2024-01", "default")]


def test_files_given_together_make_up_the_replaced_month(tmp_path):
    understood(tmp_path, text())
    parts = [
        deliver(tmp_path, text([row]), f"{i}.csv") for i, row in enumerate([ROWS[0], *RESTATED])
    ]
    assert "removes 0 rows" in cli("ingest", "--replace", *parts, "-w", tmp_path).out
    assert len(shown(tmp_path)) == 4


def test_changed_thresholds_and_codes_apply_to_what_is_loaded(tmp_path):
    content = "id,month,state,dpd\n1,2024-01,A,20\n2,2024-01,B,0\n3,2024-01,C,0\n"
    understood(tmp_path, content, settings='[states]\nperforming = ["A", "B"]\nsettled = ["C"]')
    (tmp_path / "inbox/loans.csv").unlink()
    make_workspace(
        tmp_path,
        settings='[states]\nwatch_days = 15\nperforming = "A"\ndefault = "C"\nsettled = "B"',
    )
    cli("ingest", "-w", tmp_path)
    assert states(tmp_path) == [("1", "2024-01", "watch"), ("3", "2024-01", "default")]
    assert shown(tmp_path, "months") == [
        {"month": "2024-01", "operations": 2, "performing": 0, "watch": 1, "default": 1}
    ]
    make_workspace(tmp_path, settings='[states]\nperforming = "A"')
    assert "'B', 'C'" in cli("ingest", "-w", tmp_path).err


def test_a_setting_that_would_read_a_loaded_file_differently_is_not_ignored(tmp_path):
    understood(tmp_path, text(header=[*HEADER[:4], "saldo"]))
    make_workspace(tmp_path, settings='[columns]\nexposure = "saldo"')
    assert "[columns] exposure has changed" in cli("ingest", "-w", tmp_path).err
    assert cli("ingest", "--replace", "-w", tmp_path).code == 0
    assert shown(tmp_path) == UNDERSTOOD
    assert "Nothing new" in cli("ingest", "-w", tmp_path).out
