"""Workers load what one machine loads, and refuse what it refuses."""

import re
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import duckdb
import polars as pl
import pytest

from creditflow.flows import find_run
from creditflow.schemas.settings import AnalysisSettings
from tests.books import make_workspace
from tests.cluster import cluster_of, kill_when_busy
from tests.commands import cli, process
from tests.needs import NEEDS_DASK
from tests.small_bank import quick_bank, stages_in

pytestmark = NEEDS_DASK
STORED = ("records", "spells", "months", "(select id, print from ids)", "load_months")


@pytest.fixture(scope="module")
def cluster():
    with cluster_of(3) as started:
        yield started


def both(folder, address, settings="", only=None):
    """A workspace for one machine, and one for the cluster."""
    off = "".join(f"{name} = false\n" for name in AnalysisSettings.model_fields if name != only)
    engine = f"scheduler = '{address}'\nshards = 5\nshard_folder = '{folder / 'shared [1]'}'"
    return [
        make_workspace(folder / name, settings=f"{settings}\n[analyses]\n{off}[engine]\n{own}")
        for name, own in (("here", ""), ("there", engine))
    ]


def stored(folder):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        loads = "(select file, sha256, rows, added from loads)"
        return [connection.execute(f"from {x} order by all").fetchall() for x in (*STORED, loads)]


def test_a_first_load_that_loses_a_worker_and_a_late_month(tmp_path, prefect_api, cluster):
    address, client, workers = cluster
    rows, folders = pl.concat(quick_bank(tmp_path / "bank", 1500, seed=3)), both(tmp_path, address)
    number, month = pl.col("operation_id").cast(pl.Int64), pl.col("month")
    moved = (number % 17 == 0) & (month >= "2020-06")
    rows = rows.with_columns(
        obligor_id=pl.when(moved)
        .then(pl.format("N{}", number % 50))
        .when(number % 7 > 0)
        .then("obligor_id")
    )
    may = rows.filter(month == "2019-05")
    pl.concat([may, may.head(9)]).write_csv(repeating := tmp_path / "2019-05.csv")
    files = {
        f"{9999 - int(year)}.parquet": own
        for (year,), own in rows.filter(~month.is_in(["2019-05", "2019-06", "2020-02"])).group_by(
            month.str.head(4)
        )
    }
    for folder in folders:
        for name, own in files.items():
            own.write_parquet(folder / "inbox" / name)
        with zipfile.ZipFile(folder / "inbox/two.zip", "w") as archive:
            archive.write(repeating, repeating.name)
            june = rows.filter(month == "2019-06").write_csv()
            archive.writestr(zipfile.ZipInfo("2019-06.csv"), june)
    assert cli("ingest", "-w", folders[0]).code == 0
    with ThreadPoolExecutor() as pool:
        running = pool.submit(process, "run", "-w", folders[1], PREFECT_API_URL=prefect_api)
        # The draft is shown to the workers for the spells.
        while not (running.done() or list(tmp_path.glob("shared*/*/tables/*/*.duckdb"))):
            time.sleep(0.01)
        assert not running.done(), running.result().err
        kill_when_busy(client, workers)
    assert running.result().code == 0, running.result().err
    assert "9 repeated rows, counted once" in running.result().err
    assert stored(folders[0]) == stored(folders[1])

    late = rows.filter(month == "2020-02").with_columns(
        obligor_id=pl.when(number % 11 == 0).then(pl.format("L{}", number)).otherwise("obligor_id"),
        segment=pl.when(number % 13 == 0).then(pl.lit("Late")).otherwise("segment"),
    )
    for folder in folders:
        late.write_csv(folder / "inbox/late.csv")
    assert cli("ingest", "-w", folders[0]).code == 0
    assert cli("run", "-w", folders[1]).code == 0
    assert stored(folders[0]) == stored(folders[1])
    assert all(stored(folders[1]))


def extract(month, ids, days=0):
    lines = (f"{id_},{month},{days}\n" for id_ in ids)
    return "operation_id,month,days_past_due\n" + "".join(lines)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (extract("2024-02", range(1, 31), "soon"), "soon"),
        (extract("2024-02", (f"00{x}" for x in range(1, 31))), "their id in another form"),
        (extract("2024-02", [1]) + "1,2024-02,5\n", "contradicts another row"),
    ],
    ids=["a bad cell", "renamed ids", "a contradiction"],
)
def test_a_fault_is_told_as_on_one_machine(tmp_path, prefect_api, cluster, second, cause):
    told = []
    for folder in both(tmp_path, cluster[0]):
        (folder / "inbox/a.csv").write_text(extract("2024-01", range(1, 31)))
        (folder / "inbox/b.csv").write_text(second)
        ended = cli("run", "-w", folder)
        assert ended.code == 1 and not (folder / "warehouse.duckdb").exists()
        rejected = [path.read_bytes() for path in folder.glob("rejected/*")]
        # Only a slow machine shows its progress.
        said = re.sub(r"(?m)^\w+: \S+ \(\d of 2\)\n", "", ended.err)
        told.append((said.replace(str(folder), ""), rejected))
    assert told[0] == told[1] and cause in told[1][0]


def test_what_a_worker_finds_in_the_applications_is_told(tmp_path, prefect_api, cluster):
    _, folder = both(tmp_path, cluster[0], '[scorecard]\napplications = "a.csv"', "scorecard")
    (folder / "inbox/book.csv").write_text(extract("2024-01", range(1, 31)))
    (folder / "a.csv").write_text("operation_id,income\n1,10\n2,20\n3,30\nTotal,60\n")
    ended = cli("run", "-w", folder)
    assert ended.code == 0 and "a.csv: passed over 1 totals row" in ended.err, ended.err
    assert "scorecard" in stages_in(find_run(folder), "skipped")
