"""The table in which each analysis accounts for the defaults of its window."""

import polars as pl

from ...schemas.text import Text, translated
from .blocks import Fold, Grid

_TITLE = Text(
    "Defaults used, and defaults left out", "Incumprimentos usados e incumprimentos excluídos"
)


def default_account(account: pl.DataFrame, window: Text) -> Fold:
    """Draw a `DefaultAccount`. `window` says what counts as one default, and over which months."""
    grid = Grid(
        window,
        [
            (Text("Count", "Contagem"), "text"),
            (Text("Used", "Usados"), "text"),
            (Text("Reason", "Motivo"), "text"),
            (Text("Defaults", "Incumprimentos"), "count"),
        ],
        [
            [translated(count), used, translated(reason), defaults]
            for count, used, reason, defaults in account.iter_rows()
        ],
    )
    return Fold(_TITLE, [grid])
