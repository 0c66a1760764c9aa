-- One row for each operation, with its $drivers in the extract that first had it.
select operation_id, list_transform($drivers::varchar[], lambda name: drivers[name]) as drivers
from snapshots
semi join (select operation_id, min(first_month) as month from spells group by operation_id)
    using (operation_id, month)
