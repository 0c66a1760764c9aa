"""The default scorecard beside optbinning's, on the same splits of two real sets of applications.

python -m benchmarks.scorecard_peers --data FOLDER

The folder holds south_german_credit.asc, and cards/ with history.csv.gz and applications.csv.gz.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from optbinning import BinningProcess, Scorecard
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold

from creditflow.tasks.scorecard import apply_scorecard, fit_scorecard


def german(folder):
    frame = pl.read_csv(folder / "south_german_credit.asc", separator=" ")
    return frame.drop("kredit"), (frame["kredit"] == 0).to_numpy()


def cards(folder):
    history = pl.read_csv(folder / "cards/history.csv.gz", schema_overrides={"STATUS": pl.String})
    open_months = history.filter(pl.col("STATUS") != "C").group_by("ID")
    outcomes = open_months.agg(bad=pl.col("STATUS").is_in(["3", "4", "5"]).any())
    frame = pl.read_csv(folder / "cards/applications.csv.gz").join(outcomes, on="ID").sort("ID")
    return frame.drop("ID", "bad"), frame["bad"].to_numpy()


def splits(frame, bad, count):
    """Each holds out a fifth, with equal profiles on one side."""
    groups = frame.select(pl.struct(pl.all()).rank("dense")).to_series().to_numpy()
    for seed in range(-(-count // 5)):
        yield from StratifiedGroupKFold(5, shuffle=True, random_state=seed).split(bad, bad, groups)


def ours(train, bad, test, **settings):
    model = fit_scorecard(train, bad, test_share=0, **settings).model
    return apply_scorecard(model, test).rows["pd"].to_numpy()


def theirs(train, bad, test):
    text = [name for name, kind in train.schema.items() if kind == pl.String]
    binning = BinningProcess(train.columns, categorical_variables=text)
    model = Scorecard(binning, LogisticRegression(max_iter=1000))
    train, test = (x.to_pandas().astype(dict.fromkeys(text, object)) for x in (train, test))
    return model.fit(train, bad.astype(int)).predict_proba(test)[:, 1]


FITS = {
    "creditflow": ours,
    "optbinning": theirs,
    'creditflow, `selection = "backward"`': lambda *rows: ours(*rows, selection="backward"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--splits", type=int, default=30)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Data | Fit | Mean AUC | Less optbinning's | Splits won | CPU seconds a fit |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    for data, read in {"German Credit": german, "Card applications": cards}.items():
        (frame, bad), found = read(args.data), {name: [] for name in FITS}
        for train, test in splits(frame, bad, args.splits):
            for name, fit in FITS.items():
                start = time.process_time()
                pds = fit(frame[train], bad[train], frame[test])
                found[name].append((time.process_time() - start, roc_auc_score(bad[test], pds)))
        for name, results in found.items():
            seconds, aucs = np.array(results).T
            gain = aucs - np.array(found["optbinning"])[:, 1]
            error = gain.std(ddof=1) / np.sqrt(len(gain))
            beside = f"{gain.mean():+.3f} ± {error:.3f} | {(gain > 0).sum()}" if error else "|"
            print(f"| {data} | {name} | {aucs.mean():.3f} | {beside} | {np.median(seconds):.2f} |")


if __name__ == "__main__":
    main()
