-- One row for each operation on the book in $month: its stage, and what its loss is worked out
-- from. The result is one row for each PD profile that these operations need.
create or replace temp table staged as
with past as not materialized (
    select operation_id, state, first_month, rating_map.rank::integer as rank
    from spells
    left join rating_map using (rating)
    where first_month <= $month
),

history as materialized (
    select
        operation_id,
        min(first_month) as first_seen,
        arg_min(rank, first_month) filter (rank < $default_rank) as first_rank,
        max(first_month) filter (state <> 'performing') as not_performing,
        max(first_month) filter (state <> 'watch') as not_watch
    from past
    group by operation_id
),

present as materialized (
    select
        operation_id,
        segment,
        state,
        rating_map.rank::integer as rank,
        first_rank,
        first_seen,
        case state when 'performing' then not_performing when 'watch' then not_watch end as was_other,
        exposure,
        coalesce(snapshots.lgd, segment_lgds.lgd, $lgd::double) as lgd,
        coalesce(interest_rate, 0) as interest_rate,
        maturity_month - $month::integer as months_left
    from snapshots
    inner join history using (operation_id)
    left join rating_map using (rating)
    left join segment_lgds using (segment)
    where month = $month
),

-- A gap carries the state before it, so the present one dates from its own first spell.
returned as (
    select operation_id, min(past.first_month) as since
    from past
    inner join (from present where was_other is not null) using (operation_id)
    where past.first_month > was_other
    group by operation_id
)

select
    present.* exclude (first_seen, was_other, months_left),
    case
        when state = 'default' or rank = $default_rank then 3
        when state = 'watch' or rank - first_rank >= $notches then 2
        else 1
    end::tinyint as stage,
    if(stage < 3, $month::integer - coalesce(since, first_seen) + 1, null) as age,
    coalesce(months_left <= 0, true) as life_assumed,
    coalesce(months_left > $longest_life, false) as life_capped,
    if(life_assumed, $default_life, least(months_left, $longest_life))::integer as life_months,
    case stage when 1 then least(life_months, 12) when 2 then life_months end as horizon_months,
    -- Operations share a profile by grade where the scenarios cover it, else by curve and age.
    if(stage < 3, if(list_contains($covered_ranks::integer[], rank), rank, 0), null) as pd_rank,
    if(pd_rank = 0, segment, '') as pd_segment,
    pd_rank = 0 and state = 'watch' as pd_watch,
    if(pd_rank = 0, age, 0) as pd_age,
    horizon_months > 12 as pd_long
from present
left join returned using (operation_id);

select pd_rank, pd_segment, pd_watch, pd_age, pd_long, max(horizon_months) as span
from staged
where stage < 3
group by all
order by all
