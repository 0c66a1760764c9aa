"""The copy of the table of ids spares work, and no state of it changes what is loaded."""

import shutil

import duckdb
import numpy as np
import polars as pl
import pytest

from creditflow.tasks.ingest import keys
from creditflow.tasks.ingest.ids import Ids
from tests.books import make_workspace
from tests.commands import cli
from tests.extracts import deliver, shown, text

COPY = ".creditflow/ids/table"


@pytest.fixture(autouse=True)
def recalled(monkeypatch):
    """How many ids had to be read from the warehouse. Any new one is worth a new copy."""
    counts, extend = [], Ids.extend
    monkeypatch.setattr(keys, "_WORTH_SAVING", 1)
    monkeypatch.setattr(Ids, "extend", lambda ids, new: counts.append(len(new)) or extend(ids, new))
    return counts


def load(folder, month, numbers, *options):
    rows = [[f"L{x}", f"2024-{month:02}", "performing", "all", str(x)] for x in numbers]
    deliver(folder, text(rows), f"{month}.csv")
    assert cli("ingest", *options, "-w", folder).code == 0


def spoil(path, how, other):
    content = path.read_bytes()
    if how == "of another warehouse":
        load(make_workspace(other), 1, range(599, -1, -1))
        shutil.copy(other / COPY, path)
    elif how == "missing":
        path.unlink()
    else:
        changed = content[:-9000] + bytes([content[-9000] ^ 1]) + content[-8999:]
        spoilt = {"empty": b"", "cut": content[:-1000], "ragged": content[:-3], "changed": changed}
        path.write_bytes(spoilt.get(how, content))


@pytest.mark.parametrize(
    "how", ["sound", "missing", "empty", "cut", "ragged", "changed", "of another warehouse"]
)
def test_only_a_sound_copy_is_used(tmp_path, recalled, how):
    load(folder := make_workspace(tmp_path / "bank"), 1, range(600))
    spoil(folder / COPY, how, tmp_path / "other")
    load(folder, 2, range(50, 1500))
    assert sum(recalled) == (0 if how == "sound" else 600)
    assert all(row["operation_id"] == f"L{row['exposure']:.0f}" for row in shown(folder))
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        assert connection.sql("select count(*) from ids").fetchall() == [(1500,)]


def test_an_older_copy_is_caught_up_and_a_newer_one_is_not_used(tmp_path, recalled):
    load(make_workspace(tmp_path), 1, range(100))
    copy, warehouse = ((tmp_path / name).read_bytes() for name in (COPY, "warehouse.duckdb"))
    load(tmp_path, 2, range(130))
    (tmp_path / COPY).write_bytes(copy)
    load(tmp_path, 3, range(140))
    assert sum(recalled) == 30

    (tmp_path / "warehouse.duckdb").write_bytes(warehouse)
    for name in ("2.csv", "3.csv"):
        (tmp_path / "inbox" / name).unlink()
    load(tmp_path, 2, range(150, 20, -1))
    assert sum(recalled) == 130
    rows = shown(tmp_path)
    assert len(rows) == 230
    assert all(row["operation_id"] == f"L{row['exposure']:.0f}" for row in rows)


def test_a_check_leaves_the_copy_as_it_is(tmp_path):
    load(make_workspace(tmp_path), 1, range(100))
    before = (tmp_path / COPY).read_bytes()
    load(tmp_path, 2, range(200), "--check")
    assert (tmp_path / COPY).read_bytes() == before


@pytest.mark.parametrize("size", [30, 30_000])
def test_remembering_obligors_never_gives_an_operation_its_old_one(size):
    ids, known, rng = Ids(), {}, np.random.default_rng(0)
    obligors = np.arange(3 * size)
    for month, changing in enumerate([0, 0, 0.1, 0.9, 0.01, 0]):
        obligors = np.where(rng.random(3 * size) < changing, rng.permutation(obligors), obligors)
        rows = rng.permutation(size) + month * size // 4
        operations = ids.add(pl.Series([f"L{row}" for row in rows]))
        texts = pl.Series([f"C{obligors[row]}" if row % 9 else None for row in rows])
        assert ids.find_beside(texts, operations).tolist() == [known.get(x, 0) for x in texts]
        known |= zip(texts.drop_nulls(), ids.add(texts.drop_nulls()), strict=True)
