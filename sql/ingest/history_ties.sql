-- One row for each operation and month whose latest date carries two ratings, neither of them
-- default, so that nothing says which is the later.
with latest as (
    from dated
    qualify second is not distinct from max(second) over (partition by operation_id, month)
)

select id, min(line), max(line)
from latest
inner join ids on key = operation_id
group by id, month
having count(distinct (rating, state, model)) > 1 and not bool_or(state = 'default')
order by min(line);
