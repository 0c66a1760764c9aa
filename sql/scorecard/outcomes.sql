-- One row for each row of `applied` that names an operation, and one with no `row` for any other
-- operation that was ever in default: when it entered, whose it was then, and its first month in
-- default. Only one that has such a month has its id.
with known as (
    select
        operation_id,
        -- The obligor is the low bits of one number, which is quick to hold.
        min(first_month::bigint << 32 | obligor_id) as entry,
        min(first_month) filter (state = 'default'::loan_state) as defaulted
    from spells
    group by operation_id
)

select
    row,
    if(defaulted is null, null, operations.id) as operation_id,
    obligors.id as obligor_id,
    entry >> 32 as entered,
    defaulted
from known
inner join own_ids as operations on operations.key = known.operation_id
inner join ids as obligors on obligors.key = (entry & 4294967295)::integer
left join applied on applied.operation_id = operations.id
where row is not null or defaulted is not null
