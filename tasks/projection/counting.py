"""The work of the stage `roll_counts`: the classes, and the book's steps between them."""

from bisect import bisect_left

import polars as pl

from ...schemas.text import STATES, Text
from ..run import Note, Output, Run

_BY_STATE = Text(
    "{rows:,} operation-months have no days past due and were classed by their state.",
    "{rows:,} registos mensais não têm dias de atraso e foram classificados pelo seu estado.",
)
_NO_BOUND = Text(
    "No class starts at {days} days past due, so the share in default covers only classes wholly "
    "beyond it. Add {bound} to [projection] buckets.",
    "Nenhuma classe começa aos {days} dias de atraso, pelo que a proporção em incumprimento só "
    "abrange as classes inteiramente acima. Acrescente {bound} a [projection] buckets.",
)


def count(run: Run) -> Output:
    book, buckets = run.book, run.settings.projection.buckets
    watch_days, default_days = run.settings.states.watch_days, run.settings.states.default_days
    book.require(range(book.first_month, book.last_month + 1), "The projection")
    has_days = "days_past_due" in book.columns
    events = book.count(
        "projection/roll_events",
        by="operation",
        keys=["last_seen", "from_class", "next_seen", "to_class"],
        watch_class=bisect_left(buckets, watch_days) if has_days else 1,
        default_class=bisect_left(buckets, default_days) if has_days else 2,
    )
    notes = []
    if has_days:
        starts = [0, *(bound + 1 for bound in buckets)]
        names = [f"{start}-{end}" for start, end in zip(starts, buckets, strict=False)]
        names.append(f"{starts[-1]}+")
        in_default = [start >= default_days for start in starts]
        if rows := events["months_by_state"].sum():
            notes.append(Note("warning", _BY_STATE.format(rows=rows)))
        if default_days not in starts:
            words = _NO_BOUND.format(days=default_days, bound=default_days - 1)
            notes.append(Note("warning", words))
    else:
        names, in_default = [state.en for state in STATES], [False, False, True]
    tables = {
        "roll_events": events,
        "roll_classes": pl.DataFrame({"class": names, "in_default": in_default}),
        "roll_span": pl.DataFrame(
            {"first_month": [book.first_month], "last_month": [book.last_month]}
        ),
    }
    return Output(tables, notes)
