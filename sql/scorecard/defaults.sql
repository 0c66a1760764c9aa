-- One row for each operation that was ever in default, with the first month that it was.
select operation_id, min(first_month) as defaulted
from spells
where state = 'default'
group by operation_id
order by operation_id
