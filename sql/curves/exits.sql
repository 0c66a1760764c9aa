-- One row for each segment, curve, way of leaving and age: the operations that left so.
-- Only months from $start to $cutoff are read. A gap needs no bridge here, because the clock
-- runs through it and no state is first seen in it. Segments go by their codes, which group faster.
with codes as (select key, code::integer as code from segment_codes join names on name = segment),

in_window as (
    select
        operation_id,
        state = 'watch'::loan_state as on_watch,
        state = 'default'::loan_state as in_default,
        -- The month and the segment are one number, so that min() finds the segment of the first.
        greatest(first_month, $start::integer) * 1024 + code as began,
        least(last_month, $cutoff::integer) as last_month
    from spells join codes on key = segment_key
    where first_month <= $cutoff::integer and last_month >= $start::integer
),

operations as (
    select
        min(began) // 1024 as entered,
        min(began) % 1024 as segment,
        min(if(on_watch, began, null)) // 1024 as first_watch,
        min(if(on_watch, began, null)) % 1024 as watch_segment,
        min(if(in_default, began, null)) // 1024 as first_default,
        max(last_month) + 1 as gone
    from in_window
    group by operation_id
),

-- Operations of the universe with the same history are carried on as one row.
histories as (
    select *, count(*) as operations
    from operations
    where entered < least(first_watch, first_default, gone)
    group by all
),

clocks as (
    select
        segment, 'performing_to_watch' as curve, entered as age_zero,
        first_watch as event, first_default as other_exit, gone, operations
    from histories
    union all
    select segment, 'performing_to_default', entered, first_default, null, gone, operations
    from histories
    union all
    select watch_segment, 'watch_to_default', first_watch, first_default, null, gone, operations
    from histories
    where first_watch < least(first_default, gone)
)

select
    segment,
    curve,
    case least(event, other_exit, gone)
        when event then 'events'
        when other_exit then 'other_exits'
        when $cutoff::integer + 1 then 'censored'
        else 'settled'
    end as exit,
    least(event, other_exit, gone) - age_zero as age,
    sum(operations) as operations
from clocks
group by all;
