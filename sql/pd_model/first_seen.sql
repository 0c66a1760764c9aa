-- One row for each operation: how it arrived, and when it was first in trouble and in default.
-- `print` stands for its id, and `family` for its obligor's, whatever the order of loading.
with lives as (
    select
        operation_id,
        arg_min(obligor_id, first_month) as obligor_id,
        arg_min(segment, first_month) as segment,
        arg_min_null(rating, first_month) as rating,
        min(first_month) as entered,
        max(last_month) as last_seen,
        min(first_month) filter (state <> 'performing') as troubled,
        min(first_month) filter (state = 'default') as defaulted
    from spells
    group by operation_id
),

firsts as (
    select operation_id, list_transform($drivers::varchar[], lambda name: drivers[name]) as drivers
    from snapshots
    inner join lives using (operation_id)
    where month = entered
)

select
    lives.* exclude (obligor_id), operations.id, operations.print, obligors.print as family, drivers
from lives
inner join firsts using (operation_id)
inner join ids as operations on operations.key = lives.operation_id
inner join ids as obligors on obligors.key = lives.obligor_id
order by operations.id
