"""A session's faults are its own, and one on a shared connection leaves nothing to the next."""

import duckdb
import polars as pl
import pytest

from creditflow.tasks.warehouse.book import kept_open
from creditflow.tasks.warehouse.session import lent
from tests.books import make_run

ROWS = pl.DataFrame({"operation_id": "a", "month": ["2024-01", "2024-02"], "state": "performing"})


def test_a_fault_in_a_transaction_is_not_hidden():
    connection = duckdb.connect().begin()
    with pytest.raises(duckdb.ConversionException), lent(connection, {"words": ROWS}):
        connection.execute("select state::integer from words").fetchall()


def test_sessions_that_share_a_connection_are_as_if_alone(tmp_path):
    def rows(book):
        with book.session() as connection:
            connection.execute("create temp table own as from snapshots")
            return connection.execute("select count(*) from own").fetchall()[0][0]

    with kept_open(make_run(tmp_path, ROWS).book) as book:
        earlier = book.up_to(book.first_month)
        assert [rows(book), rows(earlier), rows(book)] == [2, 1, 2]
        with book.session() as outer:
            assert rows(earlier) == 1
            assert outer.execute("select count(*) from snapshots").fetchall() == [(2,)]
        with pytest.raises(duckdb.ConversionException), book.session() as connection:
            connection.execute("select segment::integer from snapshots").fetchall()
        assert rows(book) == 2
    assert rows(book) == 2
