-- One row for each operation in `applied` that was on the book by month $through: when it
-- entered, whose it was then, and the first month it was in default, if any.
with known as (
    select
        operation_id,
        arg_min(obligor_id, first_month) as obligor_id,
        min(first_month) as entered,
        min(first_month) filter (state = 'default') as defaulted
    from spells
    where first_month <= $through
    group by operation_id
)

select operations.id as operation_id, obligors.id as obligor_id, entered, defaulted
from known
inner join ids as operations on operations.key = known.operation_id
inner join ids as obligors on obligors.key = known.obligor_id
semi join applied on applied.operation_id = operations.id
order by operations.id
