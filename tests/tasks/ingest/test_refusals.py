"""A bad file gets one message that names the cause, and changes nothing."""

import csv
import gzip
import subprocess
import sys

import pytest

from creditflow.tasks.reading import limits
from tests.books import make_workspace
from tests.commands import cli
from tests.extracts import HEADER, ROWS, UNDERSTOOD, deliver, refused, shown, text, understood

MANY = [[str(i), "2024-01", "watch", f"s{i}", "1"] for i in range(limits.SEGMENTS + 1)]
BAD = {
    "empty": ("", "is empty"),
    "only a header": (text([]), "no rows"),
    "no id": (text(header=["key", *HEADER[1:]]), "no column operation_id"),
    "no state": ("id,month\n1,2024-01\n", "no column state"),
    "two candidates": ("id,date,period,state\n1,2024-01,2024-02,watch\n", "could each be month"),
    "blank id": (text([["", *ROWS[0][1:]], *ROWS]), "line 2: ''"),
    "cut off": (text() + "8,2024-02,perf", "line 6 has 3"),
    "cut off in the id": (text() + "8", "line 6 has 1"),
    "unquoted comma": (text([*ROWS, ["8", "2024-02", "watch", "Consumo", "1,5"]]), "line 6 has 6"),
    "open quote": (text([["8", "2024-02", "watch", '"Consumo', "1"], *ROWS]), "line 2: a quote"),
    "two encodings": (text(ROWS[:2]).encode() + text(ROWS[2:], None).encode("cp1252"), "mixes"),
    "binary": (bytes(range(256)) * 20, "not text"),
    "zeros at the end": (text(ROWS * 50).encode() + bytes(99), "damaged"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(99), "damaged workbook"),
    "short gzip": (gzip.compress(text().encode())[:-20], "cut short"),
    "short parquet": (b"PAR1" + bytes(99), "cannot be read as Parquet"),
    "short zip": (b"PK\x03\x04" + bytes(99), "cut short"),
    "segments": (text(MANY), "limit is 1,000"),
    "grades": (text(MANY[:300], [*HEADER[:3], "rating", "exposure"]), "limit is 200"),
    "columns": (
        text([ROWS[0] + ["1"] * 3000], HEADER + [f"x{i}" for i in range(3000)]),
        "limit is 2,000",
    ),
    "months": (text([*ROWS, ["8", "2104-01", "watch", "a", "1"]]), "limit is 60 years"),
    "long line": (
        text([*ROWS * 60, ["8", "2024-01", "watch", "a" * 600_000, "1"]]),
        "line 242: longer",
    ),
}


@pytest.mark.parametrize("case", BAD)
def test_the_message_names_the_file_and_the_cause(tmp_path, case):
    content, words = BAD[case]
    message = refused(tmp_path, content)
    assert "loans.csv" in message and words in message
    assert len(message) < 1500


def test_a_mistyped_header_in_the_settings_is_not_passed_over(tmp_path):
    message = refused(
        tmp_path, text(header=[*HEADER[:4], "SALDO"]), settings='[columns]\nexposure = "SADLO"'
    )
    assert "Did you mean 'SALDO'?" in message


def test_failures_are_counted_by_rule_and_all_written_out(tmp_path):
    rows = [
        [str(i), "2024-01", "=cmd()" if i % 2 else "watch", "a", "x" if i < 3 else "1"]
        for i in range(20)
    ]
    message = refused(tmp_path, "Title\n\n" + text(rows))
    assert "10 rows: state" in message and "3 rows: exposure" in message
    assert "line 5: '=cmd()'" in message and "line 23" not in message
    with (tmp_path / "rejected/loans.csv").open(encoding="utf-8-sig", newline="") as file:
        written = list(csv.DictReader(file))
    assert len(written) == 13
    assert (written[-1]["line"], written[-1]["state"]) == ("23", "'=cmd()")


def test_one_bad_file_leaves_the_warehouse_as_it_was(tmp_path):
    understood(tmp_path, text(ROWS[:2]))
    deliver(tmp_path, text(ROWS[2:]), "m1_good.csv")
    bad = deliver(tmp_path, text([["1", "2024-03", "lost", "a", "1"]]), "m2_bad.csv")
    assert cli("ingest", "-w", tmp_path).code == 1
    assert shown(tmp_path) == UNDERSTOOD[:2] and len(shown(tmp_path, "loads")) == 1
    bad.unlink()
    assert cli("ingest", "-w", tmp_path).code == 0
    assert shown(tmp_path) == UNDERSTOOD


def test_check_reports_and_loads_nothing(tmp_path):
    deliver(make_workspace(tmp_path), text(ROWS[:2]))
    assert "Would load 1 file: 2 rows" in cli("ingest", "--check", "-w", tmp_path).out
    assert not (tmp_path / "warehouse.duckdb").exists()
    cli("ingest", "-w", tmp_path)
    deliver(tmp_path, text(ROWS[2:]), "more.csv")
    assert "2024-02" in cli("ingest", "--check", "-w", tmp_path).out
    assert shown(tmp_path) == UNDERSTOOD[:2]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory that Linux reports")
@pytest.mark.parametrize("case", ["archive", "line"])
def test_a_huge_input_is_refused_in_little_memory(tmp_path, case):
    path = deliver(make_workspace(tmp_path), b"")
    with gzip.open(path, "wb", 1) if case == "archive" else path.open("wb") as file:
        for _ in range(300):
            file.write(b"a" * 1_000_000)
    script = (
        "import sys; from creditflow.flows.cli import main; code = main(sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]); sys.exit(code)"
    )
    ended = subprocess.run(
        [sys.executable, "-c", script, "ingest", "-w", tmp_path], capture_output=True, text=True
    )
    path.unlink()
    assert ended.returncode == 1 and "limit" in ended.stderr
    assert int(ended.stdout) < 250_000
