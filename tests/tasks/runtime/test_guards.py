"""The guards around a stage, tried on stages that break them."""

import polars as pl
import pytest

from creditflow.schemas.errors import CheckError
from creditflow.tasks.quality.stages import QUALITY
from creditflow.tasks.runtime.dag import Graph
from creditflow.tasks.runtime.handover import Output
from creditflow.tasks.runtime.stage import stage
from tests.books import make_run

ROW = {"month": "2024-01", "rule": "gaps", "count": 1, "description": "A gap."}


@pytest.fixture
def run(tmp_path):
    return make_run(tmp_path, [{"operation_id": "1", "month": "2024-01", "state": "watch"}])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([ROW | {"count": 0}], "count: greater_than"),
        ([ROW | {"count": 1.0}], "dtype"),
        ([ROW, ROW], "unique"),
        ([ROW | {"extra": 1}], "column_in_schema"),
    ],
)
def test_a_table_that_breaks_its_schema_stops_its_stage(run, rows, words):
    @stage(QUALITY)
    def first(run):
        return Output({"quality": pl.DataFrame(rows)})

    @stage(QUALITY)
    def second(run, *, given):
        pytest.fail("It was given a broken table.")

    with pytest.raises(CheckError, match=words):
        Graph(first.after(), second.after(given=first)).evaluated(run)(second)
    assert not list(run.workspace.glob(".creditflow/results/*/*"))


@pytest.mark.parametrize(
    ("declared", "allowed"),
    [(["curves"], True), (["curves.alpha"], True), (["curves.floor"], False), (["seed"], False)],
)
def test_a_stage_reads_only_the_settings_that_it_declared(run, declared, allowed):
    @stage(QUALITY, settings=declared)
    def reader(run):
        return Output({}, files={"alpha": str(run.settings.curves.alpha)})

    if allowed:
        assert reader.compute(run, {}).path("alpha").read_text() == "0.05"
    else:
        with pytest.raises(AttributeError):
            reader.compute(run, {})


def test_a_stage_reads_the_book_only_if_it_says_so(run):
    @stage(QUALITY)
    def reader(run):
        return run.book.months

    with pytest.raises(AttributeError):
        reader.compute(run, {})


def test_the_graph_must_give_a_stage_its_parameters_and_no_others():
    @stage(QUALITY)
    def needy(run, *, counts):
        return Output({})

    for inputs in ({}, {"counts": needy, "other": needy}):
        with pytest.raises(TypeError):
            needy.after(**inputs)
