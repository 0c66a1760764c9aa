"""The counts of the PD curves by a plain loop over operations and months, and books to count."""

import random
from collections import Counter

from creditflow.schemas.months import month_name, month_number
from creditflow.tasks.curves import stages
from tests.books import computed, tables_of

FIRST = month_number("2020-01")
STATES = {"P": "performing", "W": "watch", "D": "default"}
CURVES = {
    "performing_to_watch": "PW",
    "performing_to_default": "PD",
    "watch_to_default": "WD",
}


def book_of(**histories):
    """{operation: {month: (state, segment)}} from strings such as "PPW.D", where . is absent."""
    return {
        name: {FIRST + i: (state, "all") for i, state in enumerate(states) if state != "."}
        for name, states in histories.items()
    }


def random_book(seed, operations=150, months=40, gaps=0.06, trouble=0.08, new_segment_after=99):
    """Histories with late entries, settlements, gaps, cures and changes of segment."""
    draw = random.Random(seed)
    book = {"anchor": {FIRST + i: ("P", "a") for i in range(months)}}
    for number in range(operations):
        state, segment, away = draw.choices("PWD", [8, 1, 1])[0], draw.choice("ab"), False
        calm = draw.random() < 0.3
        history = book[f"op{number}"] = {}
        for month in range(draw.choice([0, draw.randrange(months)]), months):
            if not away:
                history[FIRST + month] = (state, segment)
            if draw.random() < 0.015:
                break
            away = draw.random() < (0.6 if away else gaps * (not calm))
            if draw.random() < (trouble * (not calm) if state == "P" else 0.3):
                state = draw.choices("PWD", [3, 3, 1])[0]
            if draw.random() < 0.02:
                segment = draw.choice("abc" if month > new_segment_after else "ab")
    return book


def rows_of(book, seed=0):
    """Extract rows. Ratings change at random, so that spells break where nothing else does."""
    draw = random.Random(seed)
    return [
        {
            "operation_id": name,
            "month": month_name(month),
            "state": STATES[state],
            "segment": segment,
            "rating": draw.choices("AB", [9, 1])[0],
        }
        for name, history in book.items()
        for month, (state, segment) in history.items()
    ]


def all_stages(run):
    """The result of each stage by name, and all their tables."""
    counts = computed(stages.curve_counts, run)
    past = computed(stages.past_cohorts, run, counts=counts)
    supplied = computed(stages.supplied_curves, run, counts=counts)
    fit = computed(stages.curve_fit, run, counts=counts, past=past)
    test = computed(
        stages.curve_backtest, run, counts=counts, past=past, fit=fit, supplied=supplied
    )
    results = [counts, past, supplied, fit, test]
    return {result.stage: result for result in results}, tables_of(*results)


def bridged(history, start, end):
    """[(month, state, segment)] within these months, with each gap carrying the last state."""
    seen = [month for month in history if start <= month <= end]
    path = []
    for month in range(min(seen), max(seen) + 1) if seen else ():
        path.append((month, *history.get(month, path[-1][1:] if path else ())))
    return path


def exits(book, start, cutoff):
    """{(segment, curve, age, way of leaving): operations}"""
    counts = Counter()
    for history in book.values():
        path = bridged(history, start, cutoff)
        if not path or path[0][1] != "P":
            continue
        states = "".join(state for _, state, _ in path)
        for curve, (origin, arrival) in CURVES.items():
            zero = states.split("D")[0].find(origin)
            if zero < 0:
                continue
            age, way = len(path) - zero, "censored" if path[-1][0] == cutoff else "settled"
            for later, state in enumerate(states[zero:]):
                if state in (arrival, "D"):
                    age, way = later, "events" if state == arrival else "other_exits"
                    break
            counts[path[zero][2], curve, age, way] += 1
    return counts


def defaults(book, start, cutoff, last):
    """{(curve, fate): defaults}, for each row in default that does not follow another."""
    counts = Counter()
    for history in book.values():
        rows = [(month, history[month][0]) for month in sorted(history) if start <= month <= last]
        states = "".join(state for _, state in rows)
        falls = [i for i, state in enumerate(states) if state == "D" and states[:i][-1:] != "D"]
        for i in falls:
            later = rows[i][0] > cutoff
            first = min(j for j in falls if (rows[j][0] > cutoff) == later)
            for curve in ("performing_to_default", "watch_to_default"):
                origin = CURVES[curve][0]
                if later and cutoff not in history:
                    fate = "absent"
                elif states[0] != "P":
                    fate = f"first_{STATES[states[0]]}"
                elif i != first:
                    fate = "repeated"
                elif later:
                    fate = "backtest" if history[cutoff][0] == origin else "other_state"
                else:
                    fate = "life_table" if origin in states[:i] else "no_watch"
                counts[curve, fate] += 1
    return counts


def cohort(book, start, cutoff):
    """{(segment, curve, age): [eligible, events]}"""
    counts = {}
    for history in book.values():
        path = bridged(history, start, cutoff)
        if cutoff not in history or path[0][1] != "P":
            continue
        states = "".join(state for _, state, _ in path)
        ahead = "".join(state for _, state, _ in bridged(history, cutoff + 1, cutoff + 12))
        for curve, (origin, arrival) in CURVES.items():
            if age := len(states) - len(states.rstrip(origin)):
                cell = counts.setdefault((path[-1][2], curve, age), [0, 0])
                cell[0] += 1
                cell[1] += arrival in (ahead.split("D")[0] if arrival == "W" else ahead)
    return counts
