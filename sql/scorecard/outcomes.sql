-- One row for each operation in `applied` that was on the book by month $through: when it
-- entered, whose it was then, and the first month it was in default, if any.
with known as (
    select operation_id, obligor_id, state, first_month
    from spells
    semi join applied using (operation_id)
    where first_month <= $through
)

select
    operation_id,
    arg_min(obligor_id, first_month) as obligor_id,
    min(first_month) as entered,
    min(first_month) filter (state = 'default') as defaulted
from known
group by operation_id
order by operation_id
