-- No rows: narrows a session's `spells` and `snapshots` to the operations of one obligor in $one_in.
-- An id's print does not depend on the order of loading, so the sample does not.
create temp table followed as
select distinct operation_id
from spells
where obligor_id in (select key from ids where print % $one_in = 0);

create temp table followed_spells as from spells semi join followed using (operation_id);

create or replace temp view spells as from followed_spells;

create or replace temp view snapshots as
from temp.records
semi join followed using (operation_id)
where state <> 'settled'
