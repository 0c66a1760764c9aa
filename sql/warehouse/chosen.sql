-- No rows: narrows a session to the operations in `chosen`. Testing a bit for each key takes a
-- quarter of the time of a join, and the least and greatest narrow the scan itself.
set variable keys = (select max(key) from ids);

set variable own_bits = (select bitstring_agg(key, 0, getvariable('keys')) from chosen);

set variable own_ends = (select {'low': min(key), 'high': max(key)} from chosen);

create temp macro is_own(key) as
key between getvariable('own_ends').low and getvariable('own_ends').high
    and get_bit(getvariable('own_bits'), key) = 1;

create or replace temp view own_ids as from ids where is_own(key);

create or replace temp view spells as from all_spells where is_own(operation_id);

create or replace temp view records as from all_records where is_own(operation_id);
