-- One row for each segment and state at $cutoff, and state when first seen from $start on: the
-- operations that have a snapshot at the cut-off.
with in_window as not materialized (
    select operation_id, segment, state, first_month, last_month
    from spells
    where first_month <= $cutoff::integer and last_month >= $start::integer
),

-- Most operations only ever perform, and their first state needs no search.
troubled as (
    select operation_id, arg_min(state, first_month) as first_state
    from in_window
    where operation_id in (select operation_id from in_window where state <> 'performing')
    group by operation_id
)

select
    segment,
    state::varchar as state,
    coalesce(first_state::varchar, 'performing') as first_state,
    count(*) as operations
from in_window left join troubled using (operation_id)
where last_month >= $cutoff::integer
group by all;
