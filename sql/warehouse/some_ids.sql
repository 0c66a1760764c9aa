-- One row for one operation in $one_in of those on the book in $month, in the order of their ids.
select id
from (from ids where print % $one_in = 0)
where key in (select operation_id from snapshots where month = $month)
order by id
