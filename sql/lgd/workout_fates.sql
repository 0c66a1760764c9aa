-- One row for each fate of a default, and one for each oddity. Both are names of terms.
with followed as (
    select
        operation_id, start,
        bool_or(counted) as counted,
        arg_max(outcome, month) as last_outcome,
        bool_or(counted and cash < 0) as costs,
        bool_or(outcome = 'gap') as gap,
        bool_or(outcome = 'converted') as converted,
        bool_or(outcome = 'unseen' and month + $step <= $last_month) as unseen,
        bool_or(outcome = 'open' and given_up > 0) as partial,
        bool_or(outcome = 'open' and still_open > balance) as grew,
        bool_or(counted and cash > 0 and month - start >= $longest) as slow
    from moves
    group by all
),

after as (
    select operation_id, start, bool_or(cured) as relapsed, bool_or(not cured) as paid_late
    from sequels
    where month > ended
    group by all
),

described as (
    select
        case
            when left_out is not null then left_out
            when not counted then 'NOT_FOLLOWED'
            when last_outcome in ('cured', 'closed', 'vanished') then upper(last_outcome)
            else 'OPEN'
        end as fate,
        [
            if(costs, 'COSTS', null), if(gap, 'GAP', null), if(converted, 'CONVERTED', null),
            if(unseen, 'UNSEEN', null), if(partial, 'PARTIAL', null), if(grew, 'GREW', null),
            if(slow, 'SLOW', null), if(relapsed, 'RELAPSED', null),
            if(paid_late, 'PAID_LATE', null), if(huge, 'HUGE', null), if(mixed, 'MIXED', null),
            if(counted and rate is null, 'NO_RATE', null)
        ] as oddities
    from cases
    left join followed using (operation_id, start)
    left join after using (operation_id, start)
    left join weights using (operation_id, start)
)

select true as is_fate, fate as name, count(*) as cases from described group by all
union all
select false, name, count(*)
from (select unnest(oddities) as name from described)
where name is not null
group by all
union all
select false, 'NEVER_DEFAULTED', count(distinct operation_id)
from records
where written_off > 0 and operation_id not in (select operation_id from defaults)
