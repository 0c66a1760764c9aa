"""What can be told only of the book as a whole, once the new rows are in it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.text import Text
from ..reading import limits
from ..reading.words import plain, quoted
from ..warehouse.session import Connection, execute

# A month, its twins, all that vanished in it, and the two forms of one id.
Renamed = tuple[int, int, int, str, str]
_FEW_RENAMED = 20
_SPELLINGS = Text(
    "The segments {names} differ only in case, accents or spaces, and each gets results of its "
    "own.",
    "Os segmentos {names} só diferem em maiúsculas, acentos ou espaços, e cada um tem os seus "
    "resultados.",
)
_CREEPING = Text(
    "Days past due rise by one a month, so they may be months, and then nobody would default. If "
    "so, name the column as [columns] months_past_due and load the files again.",
    "Os dias de atraso sobem um por mês, pelo que podem ser meses, e então ninguém incumpriria. Se "
    "assim for, indique a coluna em [columns] months_past_due e volte a carregar os ficheiros.",
)


def require_span(name: str, months: Collection[int]) -> None:
    if max(months) - min(months) >= limits.MONTH_SPAN:
        raise InputError(
            f"With {name} the months would run from {month_name(min(months))} to "
            f"{month_name(max(months))}, and the limit is {limits.MONTH_SPAN // 12} years. "
            "Look for a mistyped date."
        )


def require_few_names(connection: Connection, name: str, table: str) -> list[str]:
    """Refuse a column of ids taken for segments or grades, and give the segments."""
    segments, grades = (
        [
            x
            for (x,) in connection.execute(
                f"select name from names where key in (select {column} from {table}){also}"
            ).fetchall()
        ]
        for column, also in (("segment", ""), ("rating", " and try_cast(name as double) is null"))
    )
    for found, limit, what in (
        (segments, limits.SEGMENTS, "segments"),
        (grades, limits.GRADES, "grades"),
    ):
        if len(found) > limit:
            raise InputError(
                f"{name} has {len(found):,} {what}, and the limit is {limit:,}. Check that "
                "[columns] "
                "names the right column, or group them."
            )
    return segments


def renamed_ids(connection: Connection, first: int) -> list[Renamed]:
    return execute(connection, "sql/ingest/renamed.sql", first=first)


def require_same_ids(renamed: Iterable[Renamed], accepted: Collection[str]) -> None:
    """Ids that changed form would read as loans that left, and as new ones without a history."""
    for month, twins, vanished, old, new in renamed:
        if (2 * twins > vanished or twins >= _FEW_RENAMED) and month_name(month) not in accepted:
            raise InputError(
                f"In {month_name(month)}, {twins:,} of the {vanished:,} operations that vanish "
                "come "
                f"back with their id in another form, such as {quoted(old)} as {quoted(new)}. "
                "Nothing was loaded. Export the files with their ids as text, in one form; or, if "
                "they really are other loans, set [quality] accept_exits = "
                f'["{month_name(month)}"].'
            )


def doubts_of_book(
    connection: Connection, segments: Collection[str], first: int, *, few_days: bool
) -> Iterator[Text]:
    """`few_days` says that the new files' days past due are mostly a dozen or fewer."""
    alike = defaultdict(list)
    for segment in sorted(segments):
        alike[plain(segment)].append(quoted(segment))
    yield from (
        _SPELLINGS.format(names=", ".join(names)) for names in alike.values() if len(names) > 1
    )
    if few_days:
        [(by_one, rises)] = execute(connection, "sql/ingest/creeping.sql", first=first)
        if by_one > 1 and 2 * by_one > rises:
            yield _CREEPING
