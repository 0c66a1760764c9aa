-- One row for each month from $first on in which operations left while others arrived whose ids
-- differ from theirs only in form: zeros in front, ".0" behind, case or punctuation.
with loaded as (
    select month, lag(month) over (order by month) as previous, vanished from months
),

ends as (
    select operation_id, month
    from closed_spells
    inner join loaded on last_month = previous
    where month >= $first and vanished > 0 and last_month >= $before
),

starts as (select operation_id, first_month as month from coded_spells where first_month >= $first),

moved as (
    select
        month, id, leaves,
        regexp_replace(regexp_replace(upper(id), '^[\W0]+|[.,]0+$', '', 'g'), '\W+', '-', 'g')
            as parted,
        replace(parted, '-', '') as form
    from (
        select *, true as leaves from ends anti join starts using (operation_id, month)
        union all
        select *, false from starts anti join ends using (operation_id, month)
        where month in (select month from loaded where vanished > 0)
    )
    inner join ids on key = operation_id
),

twins as (
    select month, min(id) filter (leaves) as before, min(id) filter (not leaves) as after
    from moved
    group by month, form
    -- A contract and its sequence number: 12-3 is not 1-23.
    having bool_or(leaves) and not bool_and(leaves)
        and count(distinct parted) filter (parted <> form) <= 1
)

select month, count(*), any_value(vanished), arg_min(before, before), arg_min(after, before)
from twins
inner join months using (month)
group by month
order by month
