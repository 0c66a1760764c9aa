from pathlib import Path

import polars as pl

from creditflow.schemas.settings import Settings
from creditflow.tasks.curves import backtest_curve
from creditflow.tasks.curves.report.findings import findings
from creditflow.tasks.curves.report.section import section
from creditflow.tasks.report.page import standalone

DATA = Path(__file__).parents[2] / "data"


def tables_for(counts_by_segment):
    results = [vars(backtest_curve(c, segment=name)) for name, c in counts_by_segment.items()]
    return {name: pl.concat(result[name] for result in results) for name in results[0]}


def flat(events):
    return pl.DataFrame({"age": range(1, 25), "eligible": 100, "events": events, "annual_pd": 0.02})


def test_flagged_segments_stay_in_sight_among_many():
    tables = tables_for({f"s{i:02}": flat(3 if i >= 11 else 2) for i in range(20)})
    grid, rest = section(tables, Settings()).lead
    assert [row[0] for row in grid.rows] == [f"s{i}" for i in range(11, 19)]
    assert {row[1].tone for row in grid.rows} == {"bad"}
    assert rest.title.en == "Other segments: 12, of which 1 with a rejection or a level flag"
    action, passed = findings(tables["verdicts"])
    assert (action.level, passed.level) == ("action", "passed")
    assert action.text.en.endswith("(underestimated: 72 events against 48 expected); and 6 more.")
    assert passed.text.en.endswith("11 of 20.")


def test_a_corrected_curve_is_said_to_be_tested_on_its_own_data_in_both_languages():
    tables = tables_for({"<b>": pl.read_csv(DATA / "backtest_performing_to_watch.csv")})
    english, portuguese = (
        standalone("", section(tables, Settings()), lang) for lang in ("en", "pt")
    )
    assert "tested on the cohort that it was tuned to" in english
    assert "rejeitada (subestimada; sobrestimada)" in portuguese
    assert "Segment &lt;b&gt;" in english


def test_a_curve_that_stays_rejected_is_never_called_corrected():
    counts = flat(0).with_columns(eligible=5000, events=pl.col("age") % 2 * 300)
    tables = tables_for({"all": counts})
    (grid,) = section(tables, Settings()).lead
    assert grid.rows[0][1].words.en == "Rejected"
    (note,) = findings(tables["verdicts"])
    assert (note.level, note.text.en[:18]) == ("action", "PD curves rejected")
