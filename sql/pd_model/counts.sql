-- One row for each kind of fact about a state, with the operations that it is true of.
--   0  spells in the state that start in `month`, less those last seen in it
--   1  one is last seen in `month`; `move` and `to_rank` follow, in month `next`. Unless it was
--      absent meanwhile, `since` only tells the band: $bands has each month's first.
--   2  it holds in `month`, one of $cohorts, and the next default is by month `next`; `life` is the
--      months to maturity, and `age` those off watch as the curves count them, or minus those on it
--   3  an operation is in default when first seen, in `month`
-- A state is a segment, class, history, grade and driver score, as the digits of one number in
-- base 1000. It is held from month `since`. operations.sql finds it for the last month alone.
-- Classes go by their place in $classes, from 0 for current. Default is -1, leaving is -2 and
-- maturing is -3.
with classed as (
    select
        operation_id, segment_codes.code::integer as segment,
        first_month::smallint as first_month, last_month::smallint as last_month,
        origination_month::smallint as origination_month, state,
        coalesce(rating_map.rank, 0)::smallint as rank,
        case
            when state = 'default' or rating_map.rank = $default_rank then 0
            when days_class >= 2 then list_position($classes, '31-60') + days_class - 2
            when state = 'performing' then if(days_class = 1, list_position($classes, '1-30'), 1)
            when forborne then list_position($classes, 'forborne')
            when days_class is null and lower(watch_code) <> 'watch'
                then list_position($classes, 'watch ' || watch_code)
            else list_position($classes, 'watch')
        end::smallint - 1::smallint as arrears
    from spells
    inner join segment_codes using (segment)
    left join rating_map using (rating)
),

-- Skipping nulls carries a value along a life for far less than a running maximum costs.
linked as (
    select
        *,
        lag(arrears) over life as before,
        lag(state) over life as state_before,
        lead(arrears) over life as move,
        lead(rank) over life as to_rank,
        lead(first_month) over life as next,
        lead(if(arrears = -1, first_month, null) ignore nulls) over life as next_default
    from classed
    window life as (partition by operation_id order by first_month)
),

carried as (
    select
        *,
        first_value(least(origination_month, first_month)) over so_far as born,
        first_value(first_month = $first_month and origination_month is null) over so_far as undated,
        last_value(if(before <> arrears, first_month, null) ignore nulls) over so_far as changed,
        last_value(if(state_before = state, null, first_month) ignore nulls) over so_far as turned,
        first_value(if(before <> 0 and arrears = 0, true, null) ignore nulls) over so_far as cured,
        first_value(if(before = -1, true, null) ignore nulls) over so_far as defaulted,
        first_value(first_month) over so_far as first_seen
    from linked
    window so_far as (partition by operation_id order by first_month rows unbounded preceding)
),

stated as materialized (
    select
        operation_id, arrears, first_month, last_month, move, to_rank, next, next_default, turned,
        state = 'watch' as watch,
        coalesce(changed, if(arrears = 0, born, first_seen)) as since,
        case
            when defaulted then 4
            when changed - born >= $seasoned then 3
            when cured then 2
            else undated::integer
        end as history,
        (((segment::bigint * 1000 + arrears) * 1000 + history) * 1000 + rank) * 1000 + 500 as state,
        coalesce(score, 0)::tinyint as score,
        coalesce(held_out, 0)::tinyint as held_out
    from carried
    left join scores using (operation_id)
    where arrears >= 0 or before is null
),

ends as materialized (
    select
        state + held_out as state, since, last_month as month,
        coalesce(move, if(due = last_month, -3, -2)) as move, to_rank, next, count(*) as operations
    from stated
    left join matured using (operation_id)
    where arrears >= 0
    group by all
),

members as (
    select stated.*, cohort
    from stated, unnest($cohorts::smallint[]) as cohorts (cohort)
    where cohort between first_month and last_month and arrears >= 0
)

select
    0 as kind, state, since, month, null::smallint as move, null::smallint as to_rank,
    null::integer as next, null::integer as age, null::integer as life,
    sum(operations)::bigint as operations
from (
    select state + held_out as state, since, first_month as month, count(*) as operations
    from stated
    where arrears >= 0
    group by all
    union all
    select state, since, month, -operations from ends
)
group by all
union all
select
    1, state,
    if(next > month + $step, since, month - $bands[least(month - since + 1, len($bands))] + 1),
    month, move, to_rank, next, null, null, sum(operations)::bigint
from ends
group by all
union all
select
    2, state + score, since, cohort, null, null,
    -- Only the year of the default matters, and rows stay few.
    cohort + (next_default - cohort + 11) // 12 * 12, (cohort - turned + 1) * if(watch, -1, 1), life,
    count(*)
from members
left join lives using (operation_id, cohort)
group by all
union all
select 3, null, null, first_month, null, null, null, null, null, count(*)
from stated
where arrears < 0
group by all
