"""A row's state, for every mix of the columns that can speak of it."""

import itertools
import random

import polars as pl
import pytest

from creditflow.schemas.settings import Settings
from creditflow.tasks.ingest.classing import states_of
from creditflow.tasks.ingest.keys import Keys
from creditflow.tasks.warehouse.records import STATES

NAMES = {"A": 1, "d": 2, "E": 3, "paid": 4, "seized": 5}
SETTINGS = Settings.model_validate(
    {
        "states": {"closing_settled": ["paid"], "closing_default": ["seized"]},
        "ratings": {"default_grade": ["D", "E"]},
    }
)
CELLS = {
    "reported_state": (pl.String, STATES),
    "days_past_due": (pl.Int32, (0, 30, 31, 90, 91)),
    "rating": (pl.Int32, (1, 2, 3)),
    "closing_code": (pl.Int32, (4, 5)),
    "external_arrears_share": (pl.Float64, (0.1, 0.11)),
    **dict.fromkeys(("watch_flag", "default_flag", "forborne_flag"), (pl.Boolean, (False, True))),
}


def plain(row):
    if row.get("closing_code"):
        return "default" if row["closing_code"] == NAMES["seized"] else "settled"
    said, days = row.get("reported_state"), row.get("days_past_due")
    found = [said or "performing"]
    if days is not None:
        found.append(STATES[(days > 30) + (days > 90)])
    elif said is None and row.get("rating") in (NAMES["d"], NAMES["E"]):
        found.append("default")
    if row.get("default_flag"):
        found.append("default")
    share = row.get("external_arrears_share") or 0
    if row.get("watch_flag") or row.get("forborne_flag") or share > 0.1:
        found.append("watch")
    return max(found, key=STATES.index)


@pytest.mark.parametrize("seed", range(20))
def test_the_worst_that_any_column_says_is_the_state(seed):
    names = random.Random(seed).sample(list(CELLS), 1 + seed % len(CELLS))
    rows = pl.DataFrame(
        list(itertools.product(*([None, *CELLS[name][1]] for name in names))),
        {name: CELLS[name][0] for name in names},
        orient="row",
    )
    for some in (rows, rows.head(1), rows.tail(1), rows.drop_nulls(names[0])):
        found = states_of(some, SETTINGS, Keys(NAMES.items()))
        assert [STATES[place] for place in found] == [*map(plain, some.iter_rows(named=True))]
