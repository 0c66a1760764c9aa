"""How often the projection's 95% intervals cover what simulated books go on to do.

Each book is simulated from known rates, the whole model is fitted to its first months, and the
next 36 are compared with the intervals. Run it with `python -m benchmarks.projection`.
"""

import argparse

import numpy as np

from creditflow.schemas.settings import ProjectionSettings
from creditflow.tasks.projection import count_interval, share_interval
from creditflow.tasks.projection.model import fit_book, forecast
from creditflow.tasks.projection.rolls import History

ROLLS = np.array(
    [
        [0.930, 0.035, 0.000, 0.000, 0.000, 0.035],
        [0.400, 0.330, 0.250, 0.000, 0.000, 0.020],
        [0.130, 0.200, 0.200, 0.450, 0.000, 0.020],
        [0.050, 0.050, 0.150, 0.200, 0.520, 0.030],
        [0.010, 0.000, 0.020, 0.040, 0.830, 0.100],
    ]
)
MIX = np.array([0.97, 0.03, 0, 0, 0])
AHEAD = 36


def rising(months):
    return 1 / (0.002 + 0.012 * np.exp(-0.08 * months))


# The mean of each month's entries, their variance over that mean, the opening stock, months fitted.
BOOKS = {
    "Sigmoid entries": (rising, 1, 1000, 60),
    "Sigmoid entries, only 24 months known": (rising, 1, 1000, 24),
    "Entries growing 2% a month": (lambda months: 100 * 1.02**months, 1, 1000, 60),
    "Sigmoid entries, variance 5 times the mean": (rising, 5, 1000, 60),
    "Flat entries": (lambda months: np.full(len(months), 300.0), 1, 5000, 60),
    "Flat entries, a small book": (lambda months: np.full(len(months), 30.0), 1, 500, 60),
    "Entries falling 2% a month": (lambda months: 500 * 0.98**months, 1, 10_000, 60),
    "Closed to new business": (lambda months: 0.0 * months, 1, 100_000, 60),
}


def simulate(random, means, dispersion, stock):
    if dispersion > 1:
        means = random.gamma(means / (dispersion - 1), dispersion - 1)
    entries = random.multinomial(random.poisson(means), MIX)
    present, rolls = [random.multinomial(stock, MIX)], []
    for entering in entries:
        rolls.append(random.multinomial(present[-1], ROLLS))
        present.append(rolls[-1].sum(axis=0)[:-1] + entering)
    return History(*(np.array(part, dtype=float) for part in (present, entries, rolls)))


def coverage(name, books, seed=0):
    """The shares covered of class counts, totals, class shares and shares in default."""
    mean, dispersion, stock, fitted = BOOKS[name]
    random, covered = np.random.default_rng(seed), []
    for _ in range(books):
        whole = simulate(random, mean(np.arange(1, fitted + AHEAD)), dispersion, stock)
        known = History(
            whole.present[:fitted], whole.entries[: fitted - 1], whole.rolls[: fitted - 1]
        )
        ahead = forecast(fit_book(known, ProjectionSettings()), AHEAD)
        counts = whole.present[fitted:]
        shares = counts / counts.sum(axis=1, keepdims=True)
        each = [[index] for index in range(len(MIX))]
        covered.append(
            [
                _inside(count_interval, ahead, counts, each),
                _inside(count_interval, ahead, counts, [list(range(len(MIX)))]),
                _inside(share_interval, ahead, shares, each),
                _inside(share_interval, ahead, shares, [[3, 4]]),
            ]
        )
    return np.mean(covered, axis=0)


def _inside(interval_of, ahead, actual, groups):
    found = [(interval_of(ahead, group), actual[:, group].sum(axis=1)) for group in groups]
    return np.mean([(bounds.low <= value) & (value <= bounds.high) for bounds, value in found])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=400, help="simulated books of each kind")
    books = parser.parse_args().books
    print("| Book | Class counts | Total | Class shares | Share in default |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name in BOOKS:
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in coverage(name, books))} |")


if __name__ == "__main__":
    main()
