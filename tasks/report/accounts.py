"""The table in which each analysis accounts for the defaults of its window."""

from collections.abc import Iterable

import polars as pl

from ...schemas.text import Term, Text, joined
from .blocks import Fold, Grid

_TITLE = Text(
    "Defaults used, and defaults left out", "Incumprimentos usados e incumprimentos excluídos"
)


def default_account(account: pl.DataFrame, window: Text, *terms: Iterable[Term | Text]) -> Fold:
    """Draw a `DefaultAccount`. `window` says what counts as one default, and over which months.

    `terms` hold its counts and reasons, of which a cell may join several by `; `.
    """
    known = {str(x): x.text if isinstance(x, Term) else x for kind in terms for x in kind}

    def spoken(stored: str) -> Text:
        return known.get(stored) or joined([known[part] for part in stored.split("; ")], "; ")

    grid = Grid(
        window,
        [
            (Text("Count", "Contagem"), "text"),
            (Text("Used", "Usados"), "text"),
            (Text("Reason", "Motivo"), "text"),
            (Text("Defaults", "Incumprimentos"), "count"),
        ],
        [
            [spoken(count), used, spoken(reason), defaults]
            for count, used, reason, defaults in account.iter_rows()
        ],
    )
    return Fold(_TITLE, [grid])
