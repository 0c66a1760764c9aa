"""The settings that classify rows, and applying a change in them to what is already loaded."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ...schemas.errors import SettingsError
from ...schemas.settings import Settings
from ..reading.words import is_blank, quoted
from ..runtime.progress import log
from ..warehouse.session import Connection, execute, lent
from .states import state_of_code, state_on_closing

# Left out of the stored rules when empty, so that those of format 1 read as unchanged.
_OPTIONAL = ("closing_settled", "closing_default", "also_default")


def rules_of(settings: Settings) -> str:
    values = settings.states.model_dump() | {
        "default_grade": settings.ratings.default_grade,
        "also_default": settings.ratings.also_default,
        "buckets": settings.projection.buckets,
    }
    kept = {key: value for key, value in values.items() if value or key not in _OPTIONAL}
    return json.dumps(kept, sort_keys=True)


def stored_rules(connection: Connection) -> str | None:
    found = connection.execute("select value from about where key = 'rules'").fetchall()
    return found[0][0] if found else None


def put_in_force(connection: Connection, rules: Mapping[str, Any]) -> None:
    """Define the rules on a connection. They speak of names by key, so new names need it again."""
    lists = rules.get("closing_settled", ()), rules.get("closing_default", ())
    names = connection.execute("select key, name from names").fetchall() if lists[1] else []
    grades = [rules["default_grade"], *rules.get("also_default", ())]
    execute(
        connection,
        "sql/warehouse/named_rules.sql",
        closing_default=[key for key, name in names if state_on_closing(name, *lists) == "default"],
        default_grades=[grade.upper() for grade in grades],
    )
    execute(connection, "sql/warehouse/rules.sql", **rules)


def apply_rules(connection: Connection, settings: Settings) -> list[int]:
    """Put the rules in force, and return the loaded months that must be gone over again."""
    rules = rules_of(settings)
    put_in_force(connection, json.loads(rules))
    if stored_rules(connection) == rules:
        return []
    connection.execute("delete from about where key = 'rules'")
    connection.execute("insert into about values ('rules', $rules)", {"rules": rules})
    months = [month for (month,) in connection.execute("select month from months").fetchall()]
    if months:
        log.info("The state rules have changed: applying them to %d loaded months", len(months))
        _reclassify(connection, settings)
    return months


def _reclassify(connection: Connection, settings: Settings) -> None:
    import polars as pl

    lists, held = settings.states, execute(connection, "sql/ingest/codes.sql")
    closings = [code for _, code, closing, _ in held if closing]
    _require_mapped(
        [
            x
            for x in closings
            if not state_on_closing(x, lists.closing_settled, lists.closing_default)
        ]
    )
    states = [
        (key, code, state_of_code(code, lists), alone)
        for key, code, closing, alone in held
        if not closing
    ]
    _require_mapped(
        [code for _, code, state, alone in states if not state and (alone or not is_blank(code))]
    )
    schema = {"code": pl.Int32, "state": pl.String}
    codes = pl.DataFrame([(key, state) for key, _, state, _ in states], schema, orient="row")
    if states:
        with lent(connection, {"codes": codes}):
            execute(connection, "sql/warehouse/recode.sql")
    execute(connection, "sql/warehouse/reclassify.sql")


def _require_mapped(lost: Sequence[str]) -> None:
    if lost:
        raise SettingsError(
            f"The warehouse holds the codes {', '.join(map(quoted, lost[:10]))}, which "
            "[states] does not map. List them there again. Nothing was changed."
        )
