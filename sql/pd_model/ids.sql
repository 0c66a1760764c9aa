-- One row for each operation on the book in $month or since, with its id.
select key as operation_id, id
from ids
where key in (select operation_id from spells where last_month >= $month)
