"""SQL, one file for each table or count. Values are bound as `$name`, never pasted in."""

from functools import cache
from pathlib import Path


@cache
def statement(path: str) -> str:
    """The text of a file, by its path in the source: `statement("sql/curves/spells.sql")`."""
    return (Path(__file__).parents[1] / path).read_text(encoding="utf-8")
