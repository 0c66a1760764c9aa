-- No rows: narrows a session's `spells` and `snapshots` to the operations in `chosen`.
create temp table followed as select operation_id::integer as operation_id from chosen;

alter view temp.spells rename to all_spells;

create temp view spells as from all_spells semi join followed using (operation_id);

create or replace temp view snapshots as
from temp.records
semi join followed using (operation_id)
where state <> 'settled'
