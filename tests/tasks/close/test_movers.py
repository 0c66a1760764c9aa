import random

import polars as pl

from creditflow.schemas.tables import check
from creditflow.tasks.close.tables import movers


def test_the_movers_are_those_of_a_plain_loop_in_any_order_of_rows():
    draw = random.Random(1)
    # Few amounts make many ties. Some operations leave, some are new, and some have no loss.
    old, new = (
        {f"{n:03}": draw.choice([None, 0.0, 5.0, 20.0]) for n in ids}
        for ids in (range(50), range(15, 70))
    )

    def frame(losses, segment):
        rows = draw.sample([(name, segment, 2, loss) for name, loss in losses.items()], len(losses))
        return pl.DataFrame(rows, ["operation_id", "segment", "stage", "ecl"], orient="row")

    found = check("ecl_movers", movers(frame(old, "then"), frame(new, "now")))
    rows = [
        (
            name,
            "now" if name in new else "then",
            *(2 if name in month else None for month in (old, new)),
            *(month.get(name) or 0 for month in (old, new)),
        )
        for name in sorted({*old, *new})
    ]
    assert found.rows() == sorted(rows, key=lambda row: -abs(row[-1] - row[-2]))[:20]
    assert movers(frame(old, "then"), frame(old, "then")).is_empty()
