-- At most one row: an operation whose latest date in a month carries two ratings, neither of
-- them default, so that nothing says which is the later.
with latest as (
    from incoming
    qualify second is not distinct from max(second) over (partition by operation_id, month)
)

select operation_id, min(line), max(line)
from latest
group by operation_id, month
having count(distinct (rating, state, model)) > 1 and not bool_or(state = 'default')
order by min(line)
limit 1;
