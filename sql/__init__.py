"""SQL, one file for each table or count. Values are bound as `$name`, never pasted in."""

from functools import cache
from pathlib import Path


@cache
def statement(name: str) -> str:
    """The text of `sql/<name>.sql`, such as `statement("curves/life_table")`."""
    return (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
