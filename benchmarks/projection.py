"""The projection against what books went on to do, from rolling dates, by both methods.

    python -m benchmarks.projection [--books N] [WORKSPACE ...]

Each projection knows only the months up to its date, and is judged on the 12 that follow. Simulated
books have 72 months and are projected from months 24, 36, 48 and 60. A workspace, such as the
demo's, is projected from every third month after its first two years.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.simulated_books import Book, simulate
from creditflow.schemas.settings import ProjectionSettings
from creditflow.tasks.projection import count_interval
from creditflow.tasks.projection.model import BookModel, forecast
from creditflow.tasks.projection.rolls import history_of


def sigmoid(months):
    return 1 / (0.002 + 0.012 * np.exp(-0.08 * months))


def growing(rate, first=200):
    return lambda months: first * (1 + rate) ** months


def seasonal(months):
    return 300 * 1.01**months * (1 + 0.3 * np.sin(months * np.pi / 6))


LIFELIKE = {"wander": 0.04, "cycle": 0.2, "seasoned": True, "dispersion": 3}
BOOKS = {
    "Sigmoid entries": Book(sigmoid, 1000),
    "Growing 2% a month": Book(growing(0.02), 1000),
    "Steady": Book(growing(0)),
    "Steady and small": Book(growing(0, 20), 500),
    "Shrinking 2% a month": Book(growing(-0.02, 400), 15_000),
    "Closed": Book(growing(0, 0), 50_000),
    "Growing, seasonal entries": Book(seasonal),
    "Entries halved in month 40": Book(lambda months: np.where(months < 40, 400, 200), 10_000),
    "Growing, 24-month loans": Book(growing(0.02), 2000, term=24),
    "Shrinking, 36-month loans": Book(growing(-0.02, 400), 15_000, term=36),
    "Growing, lifelike": Book(growing(0.015), **LIFELIKE),
    "Shrinking, lifelike": Book(growing(-0.02, 400), 20_000, **LIFELIKE),
    "Growing, lifelike, 100 times as large": Book(growing(0.015, 20_000), 500_000, **LIFELIKE),
}
LEVELS = (0.95, 0.8)


def measure(events, dates, method, *, classes=5, first=0, ahead=12):
    """For each date: the mean error, that of "nothing changes", and the shares inside `LEVELS`."""
    settings, found = ProjectionSettings(method=method, horizon_months=ahead), []
    whole = history_of(events, classes=classes, first_month=first, through=max(dates) + ahead)
    for date in dates:
        known = history_of(events, classes=classes, first_month=first, through=date)
        projected = forecast(BookModel(known, settings), ahead).ahead
        actual = whole.present[date - first + 1 :][:ahead]
        errors = [
            (np.abs(guess - actual).sum(axis=1) / actual.sum(axis=1)).mean()
            for guess in (projected.expected, known.present[-1])
        ]
        for level in LEVELS:
            bounds = [count_interval(projected, [c], confidence=level) for c in range(classes)]
            low, high = np.transpose([(b.low, b.high) for b in bounds], (1, 2, 0))
            errors.append(((low <= actual) & (actual <= high))[(actual > 0) | (high >= 1)].mean())
        found.append(errors)
    return np.array(found)


def simulated(book, books, method, dates=(23, 35, 47, 59)):
    each = [simulate(book, 72, np.random.default_rng(seed)) for seed in range(books)]
    return np.concatenate([measure(events, dates, method) for events in each])


def of_workspace(folder):
    from creditflow.tasks.projection.stages import roll_counts
    from tests.books import run_of

    counts = roll_counts.work(run_of(folder)).tables
    first, last = counts["roll_span"].row(0)
    shape = {"classes": counts["roll_classes"].height, "first": first}
    dates = range(last - 12, first + 22, -3)
    return lambda method: measure(counts["roll_events"], dates, method, **shape)


def show(name, measured):
    adaptive, published = (measured(method).mean(axis=0) for method in ("adaptive", "published"))
    cells = [f"{error:.1%}" for error in (adaptive[0], published[0], adaptive[1])]
    cells += [f"{share:.0%}" for share in (*adaptive[2:], published[2])]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workspaces", type=Path, nargs="*")
    parser.add_argument("--books", type=int, default=10, help="simulated books of each kind")
    given = parser.parse_args()
    print("| Book | Error | Published | Nothing changes | Inside 95% | 80% | Published, 95% |")
    print("| --- |" + " ---: |" * 6)
    for folder in given.workspaces:
        show(folder.name, of_workspace(folder))
    for name, book in BOOKS.items() if given.books else ():
        show(name, lambda method, book=book: simulated(book, given.books, method))


if __name__ == "__main__":
    main()
