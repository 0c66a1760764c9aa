"""The settings that classify rows, and applying a change in them to what is already loaded."""

import json
from collections.abc import Sequence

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


def apply_rules(connection: Connection, settings: Settings) -> list[int]:
    """Store the rules, and return the loaded months that must be gone over again."""
    rules = rules_of(settings)
    if stored_rules(connection) == rules:
        return []
    connection.execute("delete from about where key = 'rules'")
    connection.execute("insert into about values ('rules', $rules)", {"rules": rules})
    months = [month for (month,) in connection.execute("select month from months").fetchall()]
    if months:
        log.info("The state rules have changed: applying them to %d loaded months", len(months))
        _recode(connection, settings)
        _reclassify(connection, settings, months)
    return months


def _recode(connection: Connection, settings: Settings) -> None:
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


def _reclassify(connection: Connection, settings: Settings, months: Sequence[int]) -> None:
    import polars as pl

    from .classing import EVIDENCE, states_of
    from .keys import Keys

    keys = Keys.of(connection)
    columns = f"operation_id, enum_code(state) as state, {', '.join(EVIDENCE)}"
    for month in months:
        query = f"select {columns} from coded_records where month = {month}"
        rows = pl.DataFrame(connection.sql(query))
        states = states_of(rows.cast({"reported_state": pl.String}), settings, keys)
        changed = rows.select("operation_id", states).filter(states != rows["state"])
        if len(changed):
            with lent(connection, {"changed": changed}):
                execute(connection, "sql/warehouse/reclassify.sql", month=month)


def _require_mapped(lost: Sequence[str]) -> None:
    if lost:
        raise SettingsError(
            f"The warehouse holds the codes {', '.join(map(quoted, lost[:10]))}, which "
            "[states] does not map. List them there again. Nothing was changed."
        )
