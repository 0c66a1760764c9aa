-- One row for each operation, with its id and print. A bit for each key takes a quarter of the time
-- of a set.
set variable keys = (select max(key) from ids);

set variable held = (select bitstring_agg(operation_id, 0, getvariable('keys')) from spells);

select key as operation_id, id, print from own_ids where get_bit(getvariable('held'), key) = 1
