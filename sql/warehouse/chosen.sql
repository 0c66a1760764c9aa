-- No rows: narrows a session to the operations in `chosen`.
set variable chosen = marked('chosen');

create or replace temp view own_ids as from ids where is_among(key, 'chosen');

create or replace temp view spells as from all_spells where is_among(operation_id, 'chosen');

create or replace temp view records as from all_records where is_among(operation_id, 'chosen');
