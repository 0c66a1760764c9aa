-- One row for each operation that is in `applied` or was ever in default: when it entered, whose it
-- was then, and the first month that it was in default, if any.
with known as (
    select
        operation_id,
        -- The obligor is the low bits of one number, which is quick to hold.
        min(first_month::bigint * 4294967296 + obligor_id) as entry,
        min(if(state = 'default', first_month, null)) as defaulted
    from spells
    group by operation_id
)

select
    operations.id as operation_id,
    obligors.id as obligor_id,
    entry // 4294967296 as entered,
    defaulted,
    operations.id in (select operation_id from applied where operation_id is not null) as has_applied
from known
inner join own_ids as operations on operations.key = known.operation_id
inner join ids as obligors on obligors.key = (entry % 4294967296)::integer
where has_applied or defaulted is not null
