-- One row for each operation: how it arrived, and when it was first in trouble and in default.
-- `print` stands for its id, and `family` for its obligor's, whatever the order of loading.
with lives as (
    select
        operation_id,
        arg_min(obligor_id, first_month) as obligor_id,
        named(arg_min(segment_key, first_month)) as segment,
        named(arg_min_null(rating_key, first_month)) as rating,
        min(first_month) as entered,
        max(last_month) as last_seen,
        min(first_month) filter (state <> 'performing') as troubled,
        min(first_month) filter (state = 'default') as defaulted
    from spells
    group by operation_id
)

select lives.* exclude (obligor_id), operations.id, operations.print, obligors.print as family
from lives
inner join ids as operations on operations.key = lives.operation_id
inner join ids as obligors on obligors.key = lives.obligor_id
order by operations.id
