"""The rule that gives a row its state."""

from collections.abc import Callable

import polars as pl

from ...schemas.settings import Settings
from ..warehouse.records import STATES
from .keys import Keys
from .states import state_on_closing

# The columns that the rule reads. `rating` and `closing_code` are keys of names.
EVIDENCE = (
    *("reported_state", "days_past_due", "rating", "closing_code", "external_arrears_share"),
    *("watch_flag", "default_flag", "forborne_flag"),
)


def states_of(rows: pl.DataFrame, settings: Settings, keys: Keys) -> pl.Series:
    """The worst that any column says, as a place in `STATES`.

    A default grade speaks only for a row with no state and no days past due.
    """
    rules, scale = settings.states, settings.ratings
    grades = {grade.upper() for grade in (scale.default_grade, *scale.also_default)}
    silent = [rows[x].is_null() for x in ("reported_state", "days_past_due") if x in rows.columns]

    def where(name: str, holds: Callable[[pl.Series], pl.Series]) -> list[pl.Series]:
        return [holds(rows[name]).fill_null(False)] if name in rows.columns else []

    def reported(state: str) -> list[pl.Series]:
        return where("reported_state", lambda x: x == state)

    def flagged(*names: str) -> list[pl.Series]:
        return [found for name in names for found in where(name, lambda x: x)]

    def is_closed_in_default(code: str) -> bool:
        return state_on_closing(code, rules.closing_settled, rules.closing_default) == "default"

    def is_graded_default(ratings: pl.Series) -> pl.Series:
        found = ratings.is_in(keys.named(ratings, lambda name: name.upper() in grades))
        for blank in silent:
            found &= blank
        return found

    in_order_of_precedence = [
        ("default", where("closing_code", lambda x: x.is_in(keys.named(x, is_closed_in_default)))),
        ("settled", reported("settled") + where("closing_code", pl.Series.is_not_null)),
        ("default", reported("default") + flagged("default_flag")),
        ("default", where("days_past_due", lambda x: x >= rules.default_days)),
        ("default", where("rating", is_graded_default) if all(x.any() for x in silent) else []),
        ("watch", reported("watch") + flagged("watch_flag", "forborne_flag")),
        ("watch", where("days_past_due", lambda x: x >= rules.watch_days)),
        ("watch", where("external_arrears_share", lambda x: x > rules.watch_external_share)),
    ]
    states = _all_in("performing", len(rows))
    for state, findings in reversed(in_order_of_precedence):
        for found in findings:
            states = _all_in(state, 1).zip_with(found, states)
    return states


def _all_in(state: str, rows: int) -> pl.Series:
    return pl.Series("state", [STATES.index(state)], pl.Int8).new_from_index(0, rows)
