import io
import json
from pathlib import Path

import polars as pl
import pytest

from tests.commands import cli

WATCH = Path(__file__).parents[1] / "data/backtest_performing_to_watch.csv"
DEFAULT = WATCH.with_name("backtest_performing_to_default.csv")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(*args):
    code, out, err = cli("backtest", *map(str, args), "--format", "csv")
    assert code == 0, err
    return pl.read_csv(io.StringIO(out), infer_schema_length=None)


def test_reproduces_both_published_deltas_and_writes_nothing(tmp_path):
    verdicts = printed(WATCH, "--tail", "strict")
    assert verdicts["delta"].round(4).to_list() == [None, 0.6206, 0.6484]
    assert verdicts["accepted"].to_list() == [False, False, True]
    assert list(tmp_path.iterdir()) == []


def test_prints_the_tests_age_by_age():
    strict = printed(DEFAULT, "--tail", "strict", "--table", "backtest").filter(iteration=0)
    inclusive = printed(DEFAULT, "--table", "backtest").filter(iteration=0)
    assert (strict["upper_p"] - pl.read_csv(DEFAULT)["printed_upper_p"]).abs().max() < 7e-5
    assert set(inclusive.filter(events=0)["upper_p"]) == {1}


def test_a_level_flag_is_said_beside_clean_json():
    code, out, err = cli("backtest", str(DEFAULT), "--format", "json")
    assert code == 0
    assert json.loads(out)[0]["level"] == "overestimated"
    assert "70 events against 161 expected" in err


def test_settings_apply_and_flags_override_them(tmp_path):
    assert printed(DEFAULT)["final"].to_list() == [True, False]
    assert printed(DEFAULT, "--correct-on-level")["final"].to_list() == [False, True]
    (tmp_path / "creditflow.toml").write_text('[curves]\nmax_iterations = 1\ntail = "inclusive"')
    verdicts = printed(WATCH, "--tail", "strict")
    assert verdicts["method"].to_list() == ["estimated", "scalar", "likelihood"]
    assert round(verdicts["slightly_under"][0], 3) == 0.037


def test_reads_a_table_saved_by_portuguese_excel(tmp_path):
    table = pl.read_csv(WATCH).select(
        Antiguidade="age", Elegíveis="eligible", Eventos="events", **{"Taxa de risco": "hazard"}
    )
    text = table.write_csv(separator=";").replace(".", ",")
    (tmp_path / "curva.csv").write_bytes(text.encode("cp1252"))
    assert printed("curva.csv").drop("curve").equals(printed(WATCH).drop("curve"))


def test_writes_a_report(tmp_path):
    printed(WATCH, "--tail", "strict", "--report", "curve.html")
    page = (tmp_path / "curve.html").read_text(encoding="utf-8")
    assert "Scalar round 2" in page
    assert "the upper test is strict" in page


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "counts.csv"),
        ("age,eligible,annual_pd\n1,10,0.1\n", "events"),
        ("age,eligible,events\n1,10,1\n", "no annual_pd and no hazard"),
        ("age,eligible,events,annual_pd\n1,10,11,0.1\n", "events 11 at age 1"),
        ("age,eligible,events,annual_pd\n1,10,1,0.1\n3,10,1,0.1\n", "missing age 2"),
        ("age,eligible,events,annual_pd\n1,10,one,0.1\n", "line 2"),
        ("segment,age,eligible,events,annual_pd\na,1,9,1,0.1\nb,1,9,1,0.1\n", "second segment"),
    ],
)
def test_a_bad_file_gets_one_message(tmp_path, content, message):
    if content:
        (tmp_path / "counts.csv").write_text(content)
    code, out, err = cli("backtest", "counts.csv")
    assert (code, out) == (1, "")
    assert message in err
    assert "Traceback" not in err
