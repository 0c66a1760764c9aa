"""Loan books with a known truth, as the counts that the projection reads."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from creditflow.schemas.tables import polars_schema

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


@dataclass(frozen=True)
class Book:
    """`entries` gives the mean of each month's, and `dispersion` is their variance over it.

    `wander` is the monthly step of a random walk in their log. `cycle` is the standard deviation of
    the log of the odds of rolling on. With `seasoned`, young loans fall behind more and leave less.
    With a `term`, loans that are up to date leave at that age. The stock's ages are not reported.
    """

    entries: object
    stock: int = 5000
    dispersion: float = 1
    wander: float = 0
    cycle: float = 0
    seasoned: bool = False
    term: int | None = None


def simulate(book, months, random):
    """The table `roll_events`, with months counted from 0."""
    means = book.entries(np.arange(1, months))
    means = means * np.exp(np.cumsum(random.normal(0, book.wander, months - 1)))
    if book.dispersion > 1:
        means = random.gamma(means / (book.dispersion - 1), book.dispersion - 1)
    oldest = book.term or 48
    born = np.arange(1 - oldest, months)
    held = np.zeros((len(born), 5), dtype=int)
    held[:oldest] = random.multinomial(book.stock // oldest, MIX, oldest)
    steps, economy = [], random.normal()

    def record(counts, last_seen, next_seen):
        """`counts` is by cohort, class left and class reached, with -1 for none."""
        at = np.nonzero(counts)
        left, reached = (at[1] if last_seen >= 0 else -1), (at[2] if next_seen >= 0 else -1)
        cells = last_seen, left, next_seen, reached, counts[at], 0, 0, born[at[0]]
        steps.append(np.column_stack(np.broadcast_arrays(*cells)))

    record(held[:, None], -1, 0)
    for month, mean in enumerate(means, start=1):
        economy = 0.95 * economy + np.sqrt(1 - 0.95**2) * random.normal()
        age, rates = np.maximum(month - 1 - born, 0), np.tile(ROLLS, (len(born), 1, 1))
        rates[:, range(4), range(1, 5)] *= np.exp(book.cycle * economy)
        if book.seasoned:
            rates[:, 0, 1] *= 0.4 + age / 6 * np.exp(1 - age / 12) / 1.5
            rates[:, 0, 5] *= np.minimum(0.2 + age / 36, 2)
        if book.term:
            rates[:, 0, 5] /= 5
            rates[age >= book.term - 1, 0] = np.eye(6)[5]
        moved = random.multinomial(held, rates / rates.sum(axis=2, keepdims=True))
        entering = np.outer(born == month, random.multinomial(random.poisson(mean), MIX))
        record(moved[..., :5] * (1 - np.eye(5, dtype=int)), month - 1, month)
        record(moved[..., 5:], month - 1, -1)
        record(entering[:, None], -1, month)
        held = moved[..., :5].sum(axis=1) + entering
    record(held[..., None], months - 1, -1)
    events = pl.DataFrame(np.concatenate(steps), polars_schema("roll_events"), orient="row")
    return events.with_columns(
        pl.col("last_seen", "from_class", "next_seen", "to_class").replace(-1, None),
        born=pl.when(pl.col("born") > 0).then("born"),
    )
