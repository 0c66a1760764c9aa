-- No rows: narrows a session to the operations of one obligor in $one_in. An id's print does not
-- depend on the order of loading, so the sample does not.
create temp table sample_ids as
from ids
where key in (
    select operation_id
    from all_spells
    where obligor_id in (select key from ids where print % $one_in = 0)
);

create or replace temp view own_ids as from sample_ids;

create or replace temp view spells as from all_spells semi join sample_ids on key = operation_id;

create or replace temp view records as from all_records semi join sample_ids on key = operation_id;
