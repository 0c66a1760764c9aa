"""A whole scorecard fit beside one plain statsmodels logit of the full model.

Half of the 20 features carry signal. Each fit runs in a process of its own, so that its peak memory
is its own and includes the data. Run it with `python -m benchmarks.scorecard`.
"""

import argparse
import multiprocessing
import resource
import sys
import time

import numpy as np
import polars as pl
from statsmodels.discrete.discrete_model import Logit

from creditflow.tasks.scorecard import fit_scorecard

NAMES = [f"x{number}" for number in range(20)]
SIGNAL = NAMES[::2]
CASES = {
    "Defaults: bins, penalised": {},
    "Backward selection": {"selection": "backward"},
    "Forward selection": {"selection": "forward"},
    "Stepwise selection": {"selection": "stepwise"},
    "Selection by AIC": {"selection": "aic"},
    "Numbers as they are": {"as_is": NAMES},
    "Ten features as text of five categories": {"text": NAMES[:10]},
}


def applications(rows):
    random = np.random.default_rng(0)
    shared = random.normal(size=rows)
    columns = {name: 0.4 * shared + random.normal(size=rows) for name in NAMES}
    weights = np.linspace(0.1, 0.5, len(SIGNAL)) * (-1) ** np.arange(len(SIGNAL))
    log_odds = -3 + sum(w * columns[name] for w, name in zip(weights, SIGNAL, strict=True))
    return pl.DataFrame(columns), random.logistic(size=rows) < log_odds


def plain(rows):
    frame, bad = applications(rows)
    matrix = np.column_stack([np.ones(rows), frame.to_numpy()])
    start = time.process_time()
    Logit(bad.astype(float), matrix).fit(disp=False)
    return time.process_time() - start, _peak_gb()


def whole(rows, settings):
    frame, bad = applications(rows)
    for name in settings.pop("text", ()):
        fifths = np.digitize(frame[name], [-0.9, -0.3, 0.3, 0.9])
        frame = frame.with_columns(pl.Series(name, list("abcde"))[fifths])
    start = time.process_time()
    fitted = fit_scorecard(frame, bad, **settings)
    seconds = time.process_time() - start
    return seconds, _peak_gb(), {feature.name for feature in fitted.model.features}


def _peak_gb():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def _apart(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    baseline, memory = min(_apart(plain, rows) for _ in range(3))
    print("| Fit | CPU seconds | Times the plain fit | Peak memory |", end=" ")
    print("True features kept | Others kept |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    print(f"| One plain statsmodels logit | {baseline:.1f} | 1.0 | {memory:.2f} GB | | |")
    for name, settings in CASES.items():
        seconds, memory, kept = _apart(whole, rows, settings)
        print(
            f"| {name} | {seconds:.1f} | {seconds / baseline:.1f} | {memory:.2f} GB "
            f"| {len(kept & set(SIGNAL))} | {len(kept - set(SIGNAL))} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
