-- One row for each month from $first on in which operations left while others arrived whose ids
-- differ from theirs only in form: zeros in front, ".0" behind, case or punctuation.
with moved as (
    select
        month, id, leaves,
        -- The first way is quicker, and serves most ids.
        if(
            regexp_full_match(id, '0*[A-Za-z1-9]\w*(-\w+)*'), upper(ltrim(id, '0')),
            regexp_replace(regexp_replace(upper(id), '^[\W0]+|[.,]0+$', '', 'g'), '\W+', '-', 'g')
        ) as parted,
        replace(parted, '-', '') as form
    from turnover
    inner join ids on key = operation_id
    where month in (select month from months where month >= $first and vanished > 0)
),

alike as (select hash(month, form) as sign from moved group by sign having count(*) > 1),

twins as (
    select month, min(id) filter (leaves) as before, min(id) filter (not leaves) as after
    from moved
    where hash(month, form) in (from alike)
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
