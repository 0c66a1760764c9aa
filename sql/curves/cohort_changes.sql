-- One row for each segment, state, month `since` which operations have been in it, and cut-off:
-- the change from the month before in those eligible, and in those that reach watch or default in
-- the next 12 months. Running sums give every cohort from $start to $cutoff, so that no spell is
-- expanded to its months. Events are looked for up to $last, whatever their segment: one that is
-- new after the cut-off has no code.
with in_view as not materialized (
    select
        operation_id, segment_codes.code as segment, state, last_month,
        greatest(first_month, $start::integer) as first_month
    from spells left join segment_codes using (segment)
    where first_month <= $last::integer and last_month >= $start::integer
),

-- Most operations perform in one segment without a gap, and their spells need no sorting.
operations as materialized (
    select
        operation_id,
        min(segment) as segment,
        min(first_month) as entered,
        max(last_month) + 1 as gone,
        max(state) = 'performing'
        and min(segment) = max(segment)
        and sum(last_month - first_month + 1) = gone - entered as quiet
    from in_view
    group by operation_id
),

eventful as (
    select operation_id, (row_number() over ())::integer as operation
    from operations where not quiet
),

neighbours as (
    select
        operation, segment, state, first_month, last_month,
        first_value(state) over in_order = 'performing' as in_universe,
        if(lag(state) over in_order = state, null, first_month) as state_began,
        lead(if(state = 'watch', first_month, null) ignore nulls) over in_order as next_watch,
        lead(if(state = 'default', first_month, null) ignore nulls) over in_order as next_default
    from in_view join eventful using (operation_id)
    window in_order as (partition by operation order by first_month)
),

-- A gap carries the last state, so it does not restart the age; but nobody is eligible in it.
stretches as (
    select
        segment, state, first_month, last_month + 1 as gone, next_watch, next_default,
        last_value(state_began ignore nulls) over (
            partition by operation order by first_month rows unbounded preceding
        ) as since
    from neighbours
    where in_universe and state <> 'default' and first_month <= $cutoff::integer
    union all
    select segment, 'performing', entered, gone, null, null, entered from operations where quiet
),

-- `watch_from` and `default_from` are the first cut-offs that see that event within 12 months.
seen as (
    select
        segment, state, since, first_month, gone,
        if(state = 'performing' and next_watch = least(next_watch, next_default, gone + 11),
            greatest(first_month, next_watch - 12), null) as watch_from,
        if(next_default <= gone + 11,
            greatest(first_month, next_default - 12), null) as default_from,
        count(*) as n
    from stretches
    group by all
),

changes (segment, state, since, cutoff, eligible, to_watch, to_default) as (
    select segment, state, since, first_month, n, 0, 0 from seen
    union all select segment, state, since, watch_from, 0, n, 0 from seen
    union all select segment, state, since, default_from, 0, 0, n from seen
    union all select segment, state, since, gone, -n,
        if(watch_from is null, 0, -n), if(default_from is null, 0, -n) from seen
)

select
    segment, state, since, cutoff,
    sum(eligible) as eligible, sum(to_watch) as to_watch, sum(to_default) as to_default
from changes
where cutoff <= $cutoff::integer
group by all;
