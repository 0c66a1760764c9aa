"""A long file is read in chunks, and its repeated numbers once each. Neither changes a value."""

import random

import polars as pl
import pytest

from creditflow.tasks.reading import chunks, limits, numbers
from creditflow.tasks.reading.encoding import UTF_8, find_encoding
from creditflow.tasks.reading.sources import sources
from tests.extracts import refused, text, understood

HEADER = ["operation_id", "month", "days_past_due", "exposure", "lgd"]


@pytest.fixture(autouse=True)
def _short_is_long(monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK", 4000)
    monkeypatch.setattr(numbers, "_MANY_ROWS", 50)


def loans(mark):
    rng = random.Random(0)
    return [
        [
            f"{at:04}",
            "2024-01",
            "0",
            f"{rng.randrange(9999)}{mark}25",
            f"0{mark}{rng.randrange(4)}5",
        ]
        for at in range(900)
    ]


@pytest.mark.parametrize("mark", ".,")
def test_every_row_keeps_its_own_numbers(tmp_path, mark):
    rows = loans(mark)
    rows[500][4], rows[800][0] = "", '"0800"'
    found = understood(tmp_path, text(rows, HEADER, ";"))
    assert [(row["exposure"], row["lgd"]) for row in found] == [
        tuple(float(cell.replace(",", ".")) if cell else None for cell in row[3:]) for row in rows
    ]


@pytest.mark.parametrize("stray", ["0.45", "high", "inf"])
def test_a_stray_cell_among_repeated_ones_is_refused_by_its_line(tmp_path, stray):
    rows = loans(",")
    rows[700][4] = stray
    assert f"line 702: '{stray}'" in refused(tmp_path, text(rows, HEADER, ";"))


def test_a_column_that_only_opens_with_few_values():
    cells = pl.Series(["1.5"] * 100 + [f"{number}.25" for number in range(200)])
    assert numbers.read_numbers(cells, lambda: ".").values.to_list() == [*map(float, cells)]


def test_ids_that_lose_their_zeros_for_one_month_are_refused(tmp_path):
    rows = [
        [f"{at:{'' if month == 2 else '03'}}", f"2024-0{month}", "0"]
        for month in (1, 2, 3)
        for at in range(1, 6)
    ]
    said = refused(tmp_path, text(rows, HEADER[:3]))
    assert "In 2024-02, 5 of the 5 operations" in said and "'001' as '1'" in said


@pytest.mark.parametrize("unread", [[], ["note"]])
@pytest.mark.parametrize("cells", [["1", "0.5"], ["", "1"], ["1"]])
def test_a_row_with_cells_to_spare_is_refused_by_its_line(tmp_path, unread, cells):
    rows = [[*row[:3], *unread, *row[3:]] for row in loans(".")]
    rows[700] += cells
    assert "line 702 has" in refused(tmp_path, text(rows, [*HEADER[:3], *unread, *HEADER[3:]]))


def test_empty_lines_do_not_shift_the_line_that_is_named(tmp_path):
    rows = loans(".")
    rows[700][4], rows[300:300] = "high", [[], []]
    assert "line 704: 'high'" in refused(tmp_path, text(rows, HEADER))


@pytest.mark.parametrize(
    "place", range(limits.LINE_CHARACTERS // 2 - 2, limits.LINE_CHARACTERS // 2 + 2)
)
@pytest.mark.parametrize(
    ("signs", "plain"), [(b'"', False), (b"\0", False), (b"\ra", False), (b"\r\n", True)]
)
def test_no_sign_hides_between_the_stretches_of_a_chunk(place, signs, plain):
    lines = b"a,b\n" * (limits.LINE_CHARACTERS // 4)
    assert chunks._is_plain(lines[:place] + signs + lines[place:]) == plain


@pytest.mark.parametrize(("letters", "encoding"), [(b"\xc3\xa7", UTF_8), (b"\xc3O", "cp1252")])
@pytest.mark.parametrize("power", [17, 18, 19, 20])
def test_a_letter_that_straddles_two_blocks_tells_the_encoding(tmp_path, letters, encoding, power):
    (path := tmp_path / "x.csv").write_bytes(b"A" * (2**power - 1) + letters + b"A" * 9)
    assert find_encoding(next(sources(path, "x.csv", tmp_path)), None)[0] == encoding
