import io
import json

import numpy as np
import polars as pl
import pytest

from creditflow.tasks.scorecard import apply_scorecard, fit_scorecard, load_scorecard
from tests.commands import cli
from tests.tasks.scorecard.samples import applications

FRAME, BAD = applications(1500)
FRAME = FRAME.with_columns(id=pl.int_range(1500).cast(pl.String).str.zfill(5))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fit(*options, target=BAD * 1, **dialect):
    FRAME.with_columns(outcome=pl.Series(target)).write_csv("past.csv", **dialect)
    return cli("scorecard", "fit", "past.csv", "--target", "outcome", "--format", "csv", *options)


def apply(frame, *options):
    frame.write_csv("new.csv")
    return cli("scorecard", "apply", "scorecard.json", "new.csv", "--format", "csv", *options)


def printed(out):
    return pl.read_csv(io.StringIO(out), infer_schema=False)


def test_fit_prints_metrics_and_writes_the_model_and_report(tmp_path):
    code, out, _ = fit("--model", "models/retail.json", separator=";", decimal_comma=True)
    assert code == 0
    assert printed(out).columns[:7] == ["link", "sample", "rows", "bads", "auc", "gini", "ks"]
    assert load_scorecard("models/retail.json") == fit_scorecard(FRAME, BAD).model
    assert "ROC curve" in (tmp_path / "models" / "retail.html").read_text(encoding="utf-8")


def test_apply_keeps_order_and_identifiers_and_reports_the_unseen():
    fit()
    new = FRAME.reverse().with_columns(pl.col("housing").replace("family", "boat"))
    code, out, err = apply(new[new.columns[::-1]])
    rows = printed(out)
    assert code == 0
    assert rows["id"].equals(new["id"])
    expected = apply_scorecard(load_scorecard("scorecard.json"), new).rows
    assert rows["pd"].cast(pl.Float64).equals(expected["pd"])
    assert "boat" in err
    assert "stability index" in err
    assert (
        printed(apply(new, "--stability").out).filter(feature="housing")["reading"][0] == "shifted"
    )


def test_apply_names_a_missing_column_a_bad_cell_and_a_wrong_model():
    fit()
    for result, words in (
        (apply(FRAME.drop("income")), "lacks 'income'"),
        (apply(FRAME[:2].with_columns(income=pl.Series(["1.5", "high"]))), "line 3"),
        (cli("scorecard", "apply", "new.csv", "scorecard.json"), "not a scorecard model"),
        (cli("scorecard", "apply", "absent.json", "new.csv"), "cannot be read"),
    ):
        assert (result.code, result.out) == (1, "")
        assert words in result.err


@pytest.mark.parametrize(
    ("target", "options"),
    [
        (BAD, ()),
        (BAD * 1.0, ()),
        (~BAD * 1, ("--bad", "0")),
        (np.where(BAD, "Mau", "Bom"), ("--bad", "mau")),
    ],
)
def test_the_bad_value_is_found_however_it_is_written(target, options):
    bads = printed(fit(*options, target=target).out).filter(link="logit")["bads"]
    assert bads.cast(int).sum() == BAD.sum()


def test_blank_targets_are_left_out_and_counted():
    _, out, err = fit(target=[None] * 40 + (BAD[40:] * 1).tolist())
    assert printed(out).filter(link="logit")["rows"].cast(int).sum() == 1460
    assert "40 rows have a blank outcome" in err


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (BAD * 0, (), "one value only"),
        (np.arange(1500) % 3, (), "has 3 values"),
        (np.where(BAD, "bad", "good"), (), "--bad"),
        (BAD, ("--features", "income,agee"), "Did you mean 'age'"),
        (BAD, ("--features", "outcome"), "it is the target"),
        (BAD, ("--test-share", "20"), "test_share"),
        (BAD, ("--model", "past.csv"), "overwrite"),
        (BAD, ("-w", "elsewhere"), "not a folder"),
    ],
)
def test_a_mistake_gets_one_message_and_no_model(tmp_path, target, options, message):
    code, out, err = fit(*options, target=target)
    assert (code, out) == (1, "")
    assert message in err
    assert not (tmp_path / "scorecard.json").exists()


def test_the_workspaces_settings_apply_under_the_options(tmp_path):
    (tmp_path / "creditflow.toml").write_text(
        'language = "pt"\n[scorecard]\nexclude = ["age"]\nselection = "forward"\nbase_points = 500'
    )
    fit("--selection", "none")
    model = json.loads((tmp_path / "scorecard.json").read_text())
    assert [part["name"] for part in model["features"]] == ["income", "housing", "noise", "colour"]
    assert model["base_points"] == 500
    assert "Curva ROC" in (tmp_path / "scorecard.html").read_text(encoding="utf-8")


def test_south_german_credit_as_delivered(real_data):
    names = "laufkont,laufzeit,moral,hoehe,alter"
    _, out, _ = cli(
        *("scorecard", "fit", str(real_data / "south_german_credit.asc"), "--target", "kredit"),
        *("--bad", "0", "--features", names, "--as-is", names, "--selection", "none"),
        *("--test-share", "0", "--format", "json"),
    )
    assert json.loads(out)[0]["auc"] == pytest.approx(0.768452, abs=5e-7)
