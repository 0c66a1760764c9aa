-- One row for each kind of fact about a state, with the operations that it is true of.
--   enters  a spell in the state starts in `month`
--   ends    one is last seen in `month`; `move` and `to_rank` follow, in month `next`
--   cohort  it holds in `month`, one of $cohorts, and the next default is by month `next`;
--           `life` is the months to maturity, and `age` those on watch, or off it, as the
--           curves count them
-- A state is a segment, class, history, grade and driver score, held from month `since`.
-- operations.sql finds the same state for the last month alone.
with classed as (
    select
        operation_id, segment, first_month, last_month, origination_month, state,
        coalesce(rating_map.rank, 0)::smallint as rank,
        case
            when state = 'default' or rating_map.rank = $default_rank then 'default'
            when days_class >= 2 then ['31-60', '61-90', 'over 90'][days_class - 1]
            when state = 'performing' then if(days_class = 1, '1-30', 'current')
            when forborne then 'forborne'
            when days_class is null and lower(watch_code) <> 'watch' then 'watch ' || watch_code
            else 'watch'
        end as arrears
    from spells
    left join rating_map using (rating)
),

linked as (
    select
        *,
        lag(arrears) over life as before,
        lag(state) over life as state_before,
        lead(arrears) over life as move,
        lead(rank) over life as to_rank,
        lead(first_month) over life as next
    from classed
    window life as (partition by operation_id order by first_month)
),

stated as materialized (
    select
        operation_id, segment, arrears, rank, first_month, last_month, move, to_rank, next,
        state = 'watch' as watch,
        max(if(state_before = state, null, first_month)) over so_far as state_since,
        max(case
            when before = 'default' then 3
            when arrears = 'current' and before <> 'current' then 2
            when before is null and first_month = $first_month and origination_month is null then 1
            else 0
        end::tinyint) over so_far as history,
        max(case
            when before is null and arrears = 'current' then least(origination_month, first_month)
            when before is distinct from arrears then first_month
        end) over so_far as since
    from linked
    window so_far as (partition by operation_id order by first_month rows unbounded preceding)
),

scored as not materialized (
    select stated.*, coalesce(score, 0) as score, coalesce(held_out, 0) as held_out
    from stated
    left join scores using (operation_id)
    where arrears <> 'default'
),

members as materialized (
    select scored.*, cohort
    from scored, unnest($cohorts::integer[]) as cohorts (cohort)
    where cohort between first_month and last_month
),

failures as (
    select members.operation_id, cohort, min(stated.first_month) as defaulted
    from members
    inner join stated on stated.operation_id = members.operation_id and stated.arrears = 'default'
    where stated.first_month > cohort
    group by all
)

select
    'enters' as kind, segment, arrears, history, rank, held_out as score, since,
    first_month as month, null::varchar as move, null::smallint as to_rank, null::integer as next,
    null::boolean as watch, null::integer as age, null::integer as life, count(*) as operations
from scored
group by all
union all
select
    'ends', segment, arrears, history, rank, held_out, since, last_month,
    coalesce(move, if(due = last_month, 'matured', 'leave')), to_rank, next, null, null, null,
    count(*)
from scored
left join matured using (operation_id)
group by all
union all
select
    'cohort', segment, arrears, history, rank, score, since, cohort, null, null,
    -- Only the year of the default matters, and rows stay few.
    cohort + (defaulted - cohort + 11) // 12 * 12, watch, cohort - state_since + 1, life, count(*)
from members
left join failures using (operation_id, cohort)
left join lives using (operation_id, cohort)
group by all
