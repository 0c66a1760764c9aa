"""What became of each default in the pools' years."""

import polars as pl

from ...schemas.tables import polars_schema
from ...schemas.text import term

_BY_GRADE = term("tests of the grades", "testes das classes")
_BY_GROUP = term("tests of the models and the pool", "testes dos modelos e da coorte")
_USED = term("in the pool", "na coorte")
_LATER = term("not on the book at the start", "fora da carteira no início")
_ALREADY = term("already in default at the start", "já em incumprimento no início")
_UNRATED = term("no rating at the start", "sem notação no início")
_MOVED = term("moved to another model first", "mudou antes de modelo")
_CURED = term("cured by the end of the year", "curado até ao fim do ano")
_PROCEDURAL = term("in a procedural grade at the start", "numa classe procedimental no início")


def default_table(outcomes: pl.DataFrame, scale: pl.DataFrame) -> pl.DataFrame:
    start, default = pl.col("from_rank"), scale.height
    # The first that holds decides.
    left_out = {
        _LATER: start.is_null(),
        _ALREADY: start == default,
        _UNRATED: start == 0,
        _MOVED: pl.col("moved"),
        _CURED: pl.col("outcome") != default,
    }
    procedural = {_PROCEDURAL: start.is_in(scale.filter("procedural")["rank"].to_list())}
    rows = []
    for count, reasons in ((_BY_GRADE, left_out), (_BY_GROUP, left_out | procedural)):
        fates = [pl.when(holds).then(pl.lit(why.en)) for why, holds in reasons.items()]
        groups = outcomes.filter("defaulted").group_by(pl.coalesce(*fates, pl.lit(_USED.en)))
        found = dict(groups.agg(pl.col("obligors").sum()).iter_rows())
        rows += [
            (count.en, why is _USED, why.en, found.get(why.en, 0)) for why in (_USED, *reasons)
        ]
    return pl.DataFrame(rows, polars_schema("pool_defaults"), orient="row")
