-- One row for one operation in $one_in of those on the book in $month, in the order of their ids.
with few as materialized (select key, id from ids where print % $one_in = 0)

select id
from snapshots
inner join few on key = operation_id
where month = $month
order by id
