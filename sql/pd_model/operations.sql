-- One row for each operation on the book and not in default in $month: its state, as the counts
-- define it, and what it was granted as.
with classed as materialized (
    select
        operation_id, segment, first_month, last_month, origination_month,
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
    left join (from rating_map inner join names on name = rating) as rating_map on key = rating_key
),

present as materialized (
    from classed where last_month = $month and arrears <> 'default'
),

past as materialized (
    select
        operation_id,
        min(classed.first_month) as first_seen,
        arg_min_null(classed.origination_month, classed.first_month) as first_origination,
        arg_min(classed.rank, classed.first_month)
            filter (classed.rank between 1 and $default_rank - 1) as first_rank,
        max(classed.first_month) filter (classed.arrears <> present.arrears) as was_other,
        min(classed.first_month) filter (classed.arrears <> 'current') as first_behind,
        max(classed.first_month) filter (classed.arrears = 'current') as last_current,
        bool_or(classed.arrears = 'default') as defaulted
    from classed
    inner join present using (operation_id)
    group by operation_id
),

returned as (
    select operation_id, min(first_month) as since
    from classed
    inner join past using (operation_id)
    where first_month > was_other
    group by operation_id
),

terms as (
    select operation_id, maturity_month, rating_map.rank as granted_rank
    from snapshots
    left join rating_map on rating_map.rating = origination_rating
    where month = $month
)

select
    ids.id as operation_id,
    segment,
    arrears,
    case
        when defaulted then 4
        when since - least(first_origination, first_seen) >= $seasoned then 3
        when last_current > first_behind then 2
        when first_seen = $first_month and first_origination is null then 1
        else 0
    end as history,
    $month + 1 - coalesce(
        since, if(arrears = 'current', least(first_origination, first_seen), first_seen)
    ) as months,
    rank,
    coalesce(score, 0) as score,
    if(first_seen = $first_month and origination_month is null, 1, 0) as first_history,
    coalesce(if(granted_rank < $default_rank, granted_rank, null), first_rank, 0) as first_rank,
    $month - least(origination_month, first_seen) as months_since_origination,
    maturity_month - $month as months_left
from present
inner join past using (operation_id)
inner join terms using (operation_id)
inner join own_ids as ids on ids.key = present.operation_id
left join returned using (operation_id)
left join scores using (operation_id)
order by ids.id
