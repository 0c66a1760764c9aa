-- One row for each kind of move between arrears classes, with the operations that made it. Those
-- who leave make none.
--   delivery  from one of `deliveries` to the next, in month `closes`, by all that sets its chance
--   period    over one of `periods`, which ends in `closes`. Default absorbs
--   default   into default, in month `closes`
with classed as (
    select
        operation_id, segment, first_month, last_month, origination_month,
        case
            when state = 'default' then 'default'
            when days_class >= 1 then ['1-30', '31-60', '61-90', 'over 90'][days_class]
            when state = 'performing' then 'current'
            when days_class is null and lower(watch_code) <> 'watch' then 'watch ' || watch_code
            else 'watch'
        end as arrears
    from spells
),

linked as (
    select
        *,
        lag(arrears) over life as before,
        lead(arrears) over life as after,
        lead(first_month) over life as next
    from classed
    window life as (partition by operation_id order by first_month)
),

stated as materialized (
    select
        *,
        -- Both are null until the operation first changes class.
        last_value(if(before <> arrears, before, null) ignore nulls) over so_far as came_from,
        max(if(before <> arrears, first_month, null)) over so_far as came_in,
        min(first_month) over so_far as first_seen
    from linked
    window so_far as (partition by operation_id order by first_month rows unbounded preceding)
),

alike as (
    select
        segment, arrears, came_from, first_month, last_month, after, next,
        least(origination_month, first_seen) as born,
        coalesce(came_in, first_seen) as since,
        origination_month is null and first_seen = $first_month as undated,
        count(*) as operations
    from stated
    where arrears <> 'default'
    group by all
),

by_delivery as (
    select
        *,
        case when closes <= last_month then arrears when closes = next then after end as move,
        -- History is read over a fixed window. "Never late so far" would mean more with each month
        -- read, and the book would seem to improve.
        came_from is not null and opens - since < $memory as lately_moved
    from (select *, unnest(range(first_month, last_month + 1)) as opens from alike)
    inner join deliveries using (opens)
),

-- Spells that a period opens in and outlasts.
ended as (
    select operation_id, arrears, opens, closes
    from stated
    inner join (select *, unnest(range(opens, closes)) as last_month from periods)
        using (last_month)
    where first_month <= opens and arrears <> 'default'
),

by_period as (
    select arrears, closes, arrears as move, operations
    from alike
    inner join periods on first_month <= opens and closes <= last_month
    union all
    select
        ended.arrears, closes,
        case
            when bool_or(later.arrears = 'default') then 'default'
            else max(later.arrears) filter (last_month >= closes)
        end,
        1
    from ended
    inner join stated as later
        on later.operation_id = ended.operation_id and first_month > opens and first_month <= closes
    group by ended.operation_id, ended.arrears, closes
)

select
    'delivery' as kind, closes, arrears, move, segment, closes - opens as gap, undated,
    if(lately_moved, came_from, null) as came_from,
    if(lately_moved, held.band, held.wide_band) as held,
    case
        when undated then if(lately_moved, null, aged.wide_band)
        else if(lately_moved, aged.wide_band, aged.band)
    end as age,
    sum(operations)::bigint as operations
from by_delivery
inner join bands as held on held.months = least(opens - since, $memory)
inner join bands as aged on aged.months = least(opens - born, $oldest)
where move is not null
group by all
union all by name
select 'period' as kind, closes, arrears, move, sum(operations)::bigint as operations
from by_period
where move is not null
group by all
union all by name
select 'default' as kind, first_month as closes, count(*) as operations
from stated
where arrears = 'default' and before is distinct from 'default' and first_month > $first_month
group by all
