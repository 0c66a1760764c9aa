"""The settings that classify rows, and applying a change in them to what is already loaded."""

import json
from typing import Any

from ...schemas.errors import SettingsError
from ...schemas.settings import Settings
from ..reading.words import is_blank, quoted
from ..runtime.progress import log
from ..warehouse.session import Connection, execute, lent
from .states import state_of_code


def rules_of(settings: Settings) -> str:
    return json.dumps(_values(settings), sort_keys=True)


def stored_rules(connection: Connection) -> str | None:
    found = connection.execute("select value from about where key = 'rules'").fetchall()
    return found[0][0] if found else None


def apply_rules(connection: Connection, settings: Settings) -> list[int]:
    """Put the rules in force, and return the loaded months that must be gone over again."""
    execute(connection, "sql/warehouse/rules.sql", **_values(settings))
    if stored_rules(connection) == rules_of(settings):
        return []
    connection.execute("delete from about where key = 'rules'")
    connection.execute("insert into about values ('rules', $rules)", {"rules": rules_of(settings)})
    months = [month for (month,) in connection.execute("select month from months").fetchall()]
    if months:
        log.info("The state rules have changed: applying them to %d loaded months", len(months))
        _reclassify(connection, settings)
    return months


def _values(settings: Settings) -> dict[str, Any]:
    return settings.states.model_dump() | {
        "default_grade": settings.ratings.default_grade,
        "buckets": list(settings.projection.buckets),
    }


def _reclassify(connection: Connection, settings: Settings) -> None:
    import polars as pl

    held = connection.execute(
        "select state_code, bool_or(days_past_due is null) from records "
        "where state_code is not null group by all order by all"
    ).fetchall()
    states = {code: state_of_code(code, settings.states) for code, _ in held}
    if lost := [code for code, alone in held if not states[code] and (alone or not is_blank(code))]:
        raise SettingsError(
            f"The warehouse holds the state codes {', '.join(map(quoted, lost[:10]))}, which "
            "[states] does not map. List them there again. Nothing was changed."
        )
    schema = {"code": pl.String, "state": pl.String}
    codes = pl.DataFrame(list(states.items()), schema, orient="row")
    with lent(connection, {"codes": codes}):
        execute(connection, "sql/warehouse/reclassify.sql")
