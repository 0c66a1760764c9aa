"""A result is reused exactly as long as nothing that it depends on has changed."""

import json
import re
import shutil

import polars as pl
import pytest

from creditflow.flows import find_run, run_cutoff
from creditflow.schemas.errors import RunError
from tests.books import make_workspace
from tests.commands import cli
from tests.extracts import shown
from tests.small_bank import CUTOFF, QUICK, extracts, small_bank, stages_in, states, tables

pytestmark = pytest.mark.usefixtures("prefect_api")
OUTPUTS = {"report", "workbook"}


@pytest.fixture(scope="module")
def _ran(tmp_path_factory, prefect_api):
    return run_cutoff(small_bank(tmp_path_factory.mktemp("ran"))).folder.parents[2]


@pytest.fixture
def ran(_ran, tmp_path):
    return shutil.copytree(_ran, tmp_path / "bank")


def test_a_changed_setting_recomputes_only_what_reads_it(ran):
    assert not stages_in(run_cutoff(ran), "computed")
    make_workspace(ran, settings=QUICK + "[curves]\nalpha = 0.2\n")
    run = run_cutoff(ran)
    assert stages_in(run, "computed") == {"curve_backtest"} | OUTPUTS
    assert tables(ran)["backtest"] != tables(ran, "1")["backtest"]
    assert "[curves] alpha" in run.report.read_text(encoding="utf-8").partition('id="curves"')[0]


def test_a_deleted_or_altered_result_is_computed_again(ran):
    results = ran / ".creditflow/results"
    next(results.glob("curve_counts/*/life_table.parquet")).unlink()
    next(results.glob("migration/*/migration.parquet")).write_bytes(b"PAR1")
    assert stages_in(run_cutoff(ran), "computed") == {"curve_counts", "migration"}
    assert tables(ran) == tables(ran, "1")


def test_from_forces_a_stage_and_what_follows(ran):
    assert "No run is left failed" in cli("rerun", "-w", ran).out
    assert cli("rerun", "--from", "curve_fit", "-w", ran).code == 0
    assert stages_in(find_run(ran), "computed") == {"curve_fit", "curve_backtest"} | OUTPUTS
    assert cli("rerun", "--from", "migration", "-w", ran).code == 0
    assert stages_in(find_run(ran), "computed") == {"migration_counts", "migration"} | OUTPUTS
    assert find_run(ran, 2) == find_run(ran, "2") != find_run(ran)
    wrong = cli("rerun", "--from", "curve_fat", "-w", ran)
    assert wrong.code == 2 and "curve_fit" in wrong.err


def test_a_failed_analysis_lets_the_others_finish_and_is_resumed(tmp_path):
    small_bank(tmp_path, QUICK + '[curves]\nsupplied = "in_force.csv"\nextend_supplied = true\n')
    ended = cli("run", "--cutoff", "2021-04", "-w", tmp_path)
    failed = find_run(tmp_path)
    assert ended.code == 1 and "Traceback" not in ended.err
    assert (
        "Stage supplied_curves failed" in ended.err and f"creditflow rerun {failed.id}" in ended.err
    )
    assert failed.manifest["state"] == "failed" and states(failed)["curve_backtest"] == "blocked"
    assert {"migration", "quality"} <= failed.manifest["tables"].keys()
    assert "This run failed" in failed.report.read_text(encoding="utf-8")
    assert "failed: supplied_curves" in cli("status", "-w", tmp_path).out

    (tmp_path / "in_force.csv").write_text(
        "segment,curve,age,annual_pd\nall,performing_to_watch,1,0.1\n"
    )
    assert cli("rerun", "-w", tmp_path).code == 0
    resumed = find_run(tmp_path)
    assert resumed.cutoff == "2021-04" and find_run(tmp_path, failed.id).failed
    assert stages_in(resumed, "computed") == {"supplied_curves", "curve_backtest"} | OUTPUTS


def test_a_restatement_outdates_the_runs_that_read_it_and_changes_none(ran):
    run_cutoff(ran, "2021-02")
    before = {path: path.read_bytes() for path in ran.glob("runs/**/*.*")}
    restated = extracts()[-2].with_columns(
        days_past_due=pl.col("days_past_due") + 31 * (pl.int_range(pl.len()) < 40)
    )
    restated.write_csv(ran / "restated.csv")
    assert cli("ingest", "--replace", ran / "restated.csv", "-w", ran).code == 0
    lines = {line[9:16]: line for line in cli("status", "-w", ran).out.splitlines()}
    assert "outdated: 2022-05 restated" in lines[CUTOFF] and lines["2021-02"].endswith("current")

    assert "curve_counts" in stages_in(run_cutoff(ran), "computed")
    assert tables(ran)["verdicts"] != tables(ran, "1")["verdicts"]
    assert all(path.read_bytes() == content for path, content in before.items())
    assert "Restated months: 2022-05" in find_run(ran).report.read_text(encoding="utf-8")


def test_backfill_makes_a_run_for_each_cutoff(ran):
    assert cli("backfill", "--from", "2021-02", "--to", "2021-03", "-w", ran).code == 0
    assert [find_run(ran, number).cutoff for number in "123"] == [CUTOFF, "2021-02", "2021-03"]
    assert shown(ran, "life_table") == shown(ran, "life_table", "--cutoff", "2021-03")
    assert shown(ran, "life_table") != shown(ran, "life_table", "--cutoff", CUTOFF)
    assert cli("backfill", "--from", "2021-03", "--to", "2021-02", "-w", ran).code == 2
    assert (
        "2019-12 was never loaded"
        in cli("backfill", "--from", "2019-12", "--to", "2020-02", "-w", ran).err
    )


def test_a_late_cutoff_is_estimated_and_its_backtest_pending(ran):
    verdicts = run_cutoff(ran, "2022-03").table("verdicts").filter("final")
    assert len(verdicts) and verdicts["accepted"].is_null().all()
    assert verdicts["reason"].str.contains("pending").all()


def test_a_cutoff_never_loaded_publishes_nothing(ran):
    ended = cli("run", "--cutoff", "2030-01", "-w", ran)
    assert ended.code == 1 and "2030-01 was never loaded" in ended.err
    assert find_run(ran).number == 1
    assert cli("run", "--cutoff", "June", "-w", ran).code == 2


@pytest.mark.parametrize(("missing", "cutoff"), [("2020-09", CUTOFF), ("2022-03", "2021-03")])
def test_a_missing_month_fails_the_analyses_that_need_it(tmp_path, missing, cutoff):
    make_workspace(tmp_path, pl.concat(extracts()).filter(pl.col("month") != missing), QUICK)
    with pytest.raises(RunError, match=f"{missing}, which was never loaded") as raised:
        run_cutoff(tmp_path, cutoff)
    assert "curve_counts" in raised.value.published.failed
    assert states(raised.value.published)["quality"] == "computed"


def test_a_cut_off_file_stops_the_run_until_it_is_whole(tmp_path):
    small_bank(tmp_path, months=slice(-1))
    extracts()[-1].head(100).write_csv(tmp_path / "inbox/last.csv")
    ended = cli("run", "-w", tmp_path)
    assert ended.code == 1 and "vanish in 2022-06" in ended.err and "accept_exits" in ended.err
    assert "vanish in 2022-06" in cli("status", "-w", tmp_path).out
    assert not list(tmp_path.glob("runs/*"))
    extracts()[-1].write_csv(tmp_path / "inbox/last.csv")
    assert cli("rerun", "-w", tmp_path).code == 0
    assert find_run(tmp_path).cutoff == CUTOFF


def test_one_month_is_enough_to_run(tmp_path):
    run = run_cutoff(small_bank(tmp_path, "", months=slice(1)))
    assert states(run)["curve_counts"] == "skipped"
    assert "PD curves need 13 months" in run.report.read_text(encoding="utf-8")


def test_a_run_from_a_newer_format_is_refused(ran):
    path = find_run(ran).folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    ended = cli("show", "verdicts", "-w", ran)
    assert ended.code == 1 and "format version 99" in ended.err


def test_a_section_that_fails_leaves_the_others_drawn(ran, monkeypatch):
    from creditflow.tasks.migration.report import section

    with monkeypatch.context() as broken:
        broken.setattr(section, "section", lambda *_: 1 / 0)
        assert cli("rerun", "--from", "report", "-w", ran).code == 1
    run, sound = find_run(ran), find_run(ran, 1)
    assert run.failed == ["report"] and run.manifest["verdicts"] == sound.manifest["verdicts"] != []
    parts = dict(
        re.findall(r'(?s)<section id="(\w+)"(.*?)</section>', run.report.read_text("utf-8"))
    )
    assert [name for name, part in parts.items() if "ZeroDivisionError" in part][-1] == "migration"
    assert "<svg" in parts["curves"] and "<svg" not in parts["migration"]
    assert cli("rerun", "-w", ran).code == 0
    assert stages_in(find_run(ran), "computed") == {"report"}
