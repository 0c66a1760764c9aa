-- One row for each operation that was ever in default, with the first month that it was.
select id as operation_id, min(first_month) as defaulted
from spells
inner join ids on key = spells.operation_id
where state = 'default'
group by id
order by id
