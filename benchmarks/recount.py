"""The results of `baseline.py` as a plain DuckDB script gives them, recounting from the rows.

Run as `python -m benchmarks.recount PARQUET_FOLDER OUTPUT_FOLDER`; it prints its seconds.
"""

import sys
import time
from pathlib import Path

import duckdb

from benchmarks.baseline import GRADES, WINDOW, backtest

_PREPARE = f"""
create view rows as
select
    operation_id, obligor_id, month, segment,
    case when days_past_due >= 91 then 2 when days_past_due >= 31 or watch_flag then 1 else 0 end
        as state,
    if(state = 2, {len(GRADES)}, list_position({GRADES}, rating)) as grade
from read_parquet(getvariable('files'));

set variable newest = (select max(month) from rows);
create macro newest() as getvariable('newest');
create macro cutoff() as newest() - 12;

create table loans as
select
    min(month) as entered,
    max(month) filter (month <= cutoff()) as last,
    arg_min(segment, month) as segment,
    arg_max(state, month) filter (month <= cutoff()) as closing,
    min(month) filter (state = 1 and month <= cutoff()) as watched,
    min(month) filter (state = 2 and month <= cutoff()) as failed,
    max(month) filter (state <> 0 and month <= cutoff()) as not_performing,
    max(month) filter (state <> 1 and month <= cutoff()) as not_watched,
    min(month) filter (state = 1 and month > cutoff()) as later_watched,
    min(month) filter (state = 2 and month > cutoff()) as later_failed
from rows
where month > cutoff() - {WINDOW}
group by operation_id
having arg_min(state, month) = 0 and entered <= cutoff();

create table worst as select obligor_id, month, max(grade) as grade from rows group by all;
"""
_LIFE = f"""
with clocks as (
    select segment, 'performing_to_watch' as curve, entered as zero, watched as event, failed, last
    from loans
    union all select segment, 'performing_to_default', entered, failed, failed, last from loans
    union all select segment, 'watch_to_default', watched, failed, failed, last
    from loans where watched < coalesce(failed, last + 1)
),
spans as (
    select
        segment, curve, least(event, failed, last + 1, cutoff()) - zero as span, count(*) as n,
        count(*) filter (event = least(event, failed, last + 1)) as seen
    from clocks group by all
)
select segment, curve, age, sum(n)::int as at_risk, sum(if(span = age, seen, 0))::int as events
from spans join range(1, {WINDOW}) as ages(age) on span >= age
group by all order by all
"""
_COHORT = """
select
    segment, curve, cutoff() - coalesce(other, entered - 1) as age,
    count(*) as eligible, count(*) filter (event) as events
from (
    select *, 'performing_to_watch' as curve, not_performing as other,
        later_watched < coalesce(later_failed, newest() + 1) as event
    from loans where closing = 0
    union all select *, 'performing_to_default', not_performing, later_failed is not null
    from loans where closing = 0
    union all select *, 'watch_to_default', not_watched, later_failed is not null
    from loans where closing = 1
)
where last = cutoff() group by all order by all
"""
_MOVES = """
with periods as (
    select
        obligor_id, (newest() - month) // {months} as ago, max(grade) as lowest,
        max(grade) filter ((newest() - month) % {months} = 0) as grade
    from worst group by all
)
select
    {months} as months, count(*) as obligors, {names}[before.grade] as from_grade,
    coalesce({names}[if(after.lowest = {default}, {default}, after.grade)], 'exit') as to_grade
from periods as before
left join periods as after on after.obligor_id = before.obligor_id and after.ago = before.ago - 1
where before.ago > 0 and before.grade < {default}
group by all
"""


def main(source, output):
    started = time.perf_counter()
    duckdb.execute("set enable_progress_bar = false; set memory_limit = '10GB'")
    duckdb.execute("set variable files = ?", [list(map(str, source.iterdir()))])
    duckdb.execute(_PREPARE)
    life, cohort = (duckdb.sql(query).df() for query in (_LIFE, _COHORT))
    moves = (_MOVES.format(months=x, names=GRADES, default=len(GRADES)) for x in (1, 12))
    results = {
        "life_table": life,
        "observed_cohort": cohort,
        "verdicts": backtest(*(x.set_index(["segment", "curve", "age"]) for x in (life, cohort))),
        "migration_counts": duckdb.sql(" union all ".join(f"({x})" for x in moves)).df(),
    }
    print(time.perf_counter() - started)
    for name, table in results.items():
        table.to_csv(output / f"{name}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
