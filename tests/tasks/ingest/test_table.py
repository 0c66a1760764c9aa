"""The same reader serves counts, macro series and applications."""

import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.months import month_name
from creditflow.tasks.ingest import read_table


def table(tmp_path, content, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(content.encode(encoding))
    return read_table(tmp_path / "t.csv")


def test_a_portuguese_table_with_a_title_and_a_total(tmp_path):
    read = table(
        tmp_path,
        "Séries, por trimestre;;;\n\nPeríodo;PIB;^x$;Região\n"
        "2018T1;1,5%;1.234;NA\n2018T2;n.d.;2.000; Sul \nTotal;1,5%;3.234;\nFonte: o banco\n",
        "cp1252",
    )
    assert read.columns == ["Período", "PIB", "^x$", "Região"] and read.lines.to_list() == [4, 5]
    assert list(map(month_name, read.months(read.require("periodo")))) == ["2018-03", "2018-06"]
    assert read.numbers("PIB").to_list() == [0.015, None]
    assert read.integers("^x$").to_list() == [1234, 2000]
    assert read.text("Região").to_list() == ["NA", "Sul"] and not read.is_numeric("Região")


def test_a_series_named_total_is_data(tmp_path):
    assert len(table(tmp_path, "series,period,value\nTotal,2018,1\nTotal,2019,2\n")) == 2


def test_errors_name_the_line_and_the_value(tmp_path):
    read = table(tmp_path, "age,events\n1,3\n2,many\n3.5,4\n")
    with pytest.raises(InputError, match=r"t.csv, line 3, column 'events': 'many'"):
        read.numbers("events")
    with pytest.raises(InputError, match=r"line 4.*not whole"):
        read.integers("age")
    with pytest.raises(InputError, match=r"no column 'eligible'.*'age', 'events'"):
        read.require("eligible")
    with pytest.raises(InputError, match=r"does not exist"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"two columns named"):
        table(tmp_path, "a,a\n1,2\n")


@pytest.mark.parametrize("units", [",-,-", ",(EUR),%"])
def test_a_row_of_units_is_no_record(tmp_path, units):
    assert table(tmp_path, f"name,income,share\n{units}\nA,1,2\n").lines.to_list() == [3]
