-- One row for each operation, with its id and print.
create or replace temp view held as select operation_id as key from spells;

set variable held = marked('held');

select key as operation_id, id, print from own_ids where is_among(key, 'held')
