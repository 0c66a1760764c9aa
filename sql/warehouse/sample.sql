-- No rows: narrows a session to the operations of one obligor in $one_in, by a bit for each key.
-- An id's print does not depend on the order of loading, so the sample does not.
set variable keys = (select max(key) from ids);

set variable followed = (
    select bitstring_agg(operation_id, 0, getvariable('keys'))
    from all_spells
    where obligor_id in (select key from ids where print % $one_in = 0)
);

create or replace temp view spells as
from all_spells where get_bit(getvariable('followed'), operation_id) = 1;

create or replace temp view records as
from all_records where get_bit(getvariable('followed'), operation_id) = 1;
