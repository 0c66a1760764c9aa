"""Rated books for tests, and the slow, obvious reading of them."""

from collections import Counter, defaultdict

import numpy as np

from creditflow.schemas.months import month_name, month_number

START = month_number("2020-01")
GRADES = ["A", "B", "C"]
SCALE = '[ratings]\ngrades = ["A", "B", "C"]\n'

# A pool of four grades whose statistics are known. The rest of each row leaves.
OBLIGORS = [100, 200, 150, 60]
DEFAULTS = [1, 4, 9, 8]
MOVES = [[80, 12, 4, 1], [10, 150, 20, 5], [2, 15, 100, 18], [1, 6, 4, 40]]
WORKED_SCALE = """[ratings]
grades = ["A", "B", "C", "E"]
pd = { A = 0.005, B = [0.01, 0.02], C = 0.04, E = 0.08 }
"""


def histories(*paths, step=1, **columns):
    """One obligor for each text, with a letter a month: `.` absent, `N` withdrawn, `_` blank."""
    return [
        {
            "operation_id": f"{number}",
            "month": month_name(START + at * step),
            "state": "performing",
            "rating": {"N": "NR", "_": None}.get(letter, letter),
        }
        | {name: values[number][at] for name, values in columns.items()}
        for number, path in enumerate(paths)
        for at, letter in enumerate(path)
        if letter != "."
    ]


def worked_pool():
    paths = []
    for grade, obligors, defaults, row in zip("ABCE", OBLIGORS, DEFAULTS, MOVES, strict=True):
        ends = "".join(end * count for end, count in zip("ABCED", [*row, defaults], strict=True))
        paths += [grade * 6 + end * 7 for end in ends.ljust(obligors, ".")]
    return histories(*paths)


def random_book(seed, months=30, operations=120):
    """Obligors with several operations, gaps, blanks, withdrawals, cures and changes of model."""
    random = np.random.default_rng(seed)
    choices = {
        "rating": ["A", "A", "A", "B", "B", "B", "C", "C", "NR", None, "D"],
        "state": ["performing"] * 8 + ["watch", "watch", "default"],
        "model": ["m1"] * 5 + ["m2", None],
        "segment": ["north", "south"],
        "present": [True] * 4 + [False],
        "obligor_id": [f"c{number}" for number in range(operations * 2 // 3)],
    }
    rows = []
    for operation in range(operations):
        now = {}
        for month in range(months):
            for name, values in choices.items():
                if name not in now or random.random() < (0.01 if name == "obligor_id" else 0.12):
                    now[name] = values[random.integers(len(values))]
            if now["present"]:
                row = {"operation_id": f"o{operation}", "month": month_name(START + month)} | now
                del row["present"]
                rows.append(row)
    return rows


def rank_of(row):
    if row["state"] == "default" or row["rating"] == "D":
        return 4
    return GRADES.index(row["rating"]) + 1 if row["rating"] in GRADES else 0


def by_obligor(rows):
    """For each obligor, its operations' rows in each month."""
    obligors = defaultdict(lambda: defaultdict(list))
    for row in rows:
        obligors[row["obligor_id"]][month_number(row["month"])].append(row)
    return list(obligors.values())


def on_book(held, month):
    """Whether one operation has rows both up to this month and from it on."""
    before = {row["operation_id"] for at, rows in held.items() if at <= month for row in rows}
    return any(row["operation_id"] in before for at in held if at >= month for row in held[at])


def looped_counts(rows, months, *, absorbing=True, rank=rank_of, default=4, carry_months=12):
    """Obligors by (segment, last month of the period, first rank, last rank or None)."""
    loaded = [month_number(row["month"]) for row in rows]
    counts = Counter()
    for held in by_obligor(rows):
        ranks, graded_in, last = {}, {}, None
        for month in range(min(loaded), max(loaded) + 1):
            ranks[month] = max(map(rank, held[month]), default=0)
            if ranks[month]:
                last = month
            elif carry_months and last and ranks[last] < default and on_book(held, month):
                ranks[month] = ranks[last]
            graded_in[month] = last
        for end in range(max(loaded), min(loaded) + months - 1, -months):
            path, known = [ranks[m] for m in range(end - months, end + 1)], graded_in[end - months]
            if path[0] == 0 or (absorbing and path[0] == default):
                continue
            if end - months - known > carry_months:
                continue
            fell = path[0] < default and default in path and (absorbing or not path[-1])
            segment = max(r["segment"] for r in held[known] if rank(r) == path[0])
            counts[segment, end, path[0], default if fell else path[-1] or None] += 1
    return counts


def looped_defaults(rows, *, rank=rank_of, default=4):
    """The months after the first in which an obligor is in default and was not when last seen."""
    first, found = min(month_number(row["month"]) for row in rows), 0
    for held in by_obligor(rows):
        was = False
        for month in sorted(held):
            now = max(map(rank, held[month])) == default
            found += now and not was and month > first
            was = now
    return found
