"""Accuracy and speed of the migration estimators: `python -m benchmarks.migration`.

Thin books are simulated from a development bank's published 25-grade matrix, so the truth is known.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import polars as pl
from scipy.linalg import expm, logm

from creditflow.tasks.migration import (
    bayes_generator,
    behaviour,
    cohort_matrix,
    duration_generator,
    em_generator,
    monotone_matrix,
    transition_counts,
)

MATRIX = Path(__file__).parents[1] / "tests/data/matrix_25_grades.csv"
SCALE = {"grades": range(24), "default_grade": 24}
MONTH = 1 / 12


def true_generator():
    rates = np.maximum(logm(pl.read_csv(MATRIX).drop("from").to_numpy()).real, 0)
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


def simulated_rows(rates, obligors, seed, months=144):
    """Monthly grades of obligors who start in a bell around the tenth grade."""
    random = np.random.default_rng(seed)
    bell = np.exp(-0.5 * ((np.arange(24) - 9) / 5) ** 2)
    bounds = expm(rates * MONTH).cumsum(axis=1)[:, :-1]
    grades = [random.choice(24, obligors, p=bell / bell.sum())]
    for _ in range(months):
        grades.append((random.random((obligors, 1)) > bounds[grades[-1]]).sum(axis=1))
    ids, times = np.indices((obligors, months + 1))
    return pl.DataFrame({"id": ids.ravel(), "time": times.ravel(), "grade": np.ravel(grades, "F")})


def thin_book(rates, seed, **sampling):
    """Each method's one-year matrix for 300 obligors, and the posterior."""
    rows = simulated_rows(rates, 300, seed)
    steps = transition_counts(rows, **SCALE)
    cohort = cohort_matrix(rows, horizon=12, **SCALE)["probability"].to_numpy().reshape(25, 26)
    posterior = bayes_generator(steps, step_years=MONTH, seed=seed, **sampling)
    years = steps[:-1].sum(axis=1) * MONTH + posterior.prior_years
    matrices = {
        "cohort": cohort[:, :-1],
        "duration": duration_generator(steps, step_years=MONTH).matrix(),
        "em": em_generator(steps, step_years=MONTH).matrix(),
        "bayes": posterior.matrix(),
        "monotone": monotone_matrix(expm(posterior.mean), weights=years),
    }
    return matrices, posterior


def pd_error(matrix, truth):
    return np.sqrt(np.nanmean((matrix[:-1, -1] - truth[:-1, -1]) ** 2))


def accuracy(rates, seeds):
    truth = expm(rates)
    books, covered, widths, converged = [], [], [], 0
    for seed in range(seeds):
        matrices, posterior = thin_book(rates, seed)
        low, high = posterior.interval()
        books.append(matrices)
        covered.append(((low <= truth) & (truth <= high))[:-1])
        widths.append((high - low)[:-1, -1])
        converged += posterior.converged
    print(
        "| Method | PD error | Against `cohort` | PD rises | Rows fall | Worse rises | All three |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    errors = {name: np.mean([pd_error(book[name], truth) for book in books]) for name in books[0]}
    for name, error in errors.items():
        shares = np.array([behaviour(book[name]).shares for book in books])
        held = " | ".join(f"{share:.1%}" for share in shares.mean(axis=0))
        every = f"{(shares == 1).all(axis=1).sum()} of {seeds}"
        print(f"| `{name}` | {error:.4f} | {error / errors['cohort']:.2f} | {held} | {every} |")
    covered, widths = np.array(covered), np.array(widths)
    print("\n| True value | Inside the 95% interval | Median width |\n| --- | --- | --- |")
    pds, inside = truth[:-1, -1], covered[..., -1]
    for label, band in (
        ("All PDs", pds >= 0),
        ("PDs of 0.1% or more", pds >= 0.001),
        ("PDs under 0.1%", pds < 0.001),
    ):
        print(f"| {label} | {inside[:, band].mean():.1%} | {np.nanmedian(widths[:, band]):.2%} |")
    print(f"| All cells of 0.1% or more | {covered[:, truth[:-1] >= 0.001].mean():.1%} | |")
    print(f"\nThe sampler converged on {converged} of {seeds} books.")


def speed(rates):
    print("\n| Work | CPU time |\n| --- | --- |")
    for obligors, draws in ((300, 2000), (300, 10_000), (30_000, 10_000)):
        steps = transition_counts(simulated_rows(rates, obligors, 0), **SCALE)
        start = time.process_time()
        bayes_generator(steps, step_years=MONTH, draws=draws)
        seconds = time.process_time() - start
        print(f"| {draws:,} draws, 25 grades, {obligors:,} obligors | {seconds:.1f} s |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    generator = true_generator()
    accuracy(generator, parser.parse_args().seeds)
    speed(generator)
