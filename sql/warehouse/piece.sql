-- No rows: narrows a session to the operations whose ids are from $low on and before $high.
create temp table piece_ids as
from ids where id >= $low::varchar and ($high::varchar is null or id < $high::varchar);

create or replace temp view own_ids as from piece_ids;

create or replace temp view spells as from all_spells semi join piece_ids on key = operation_id;

create or replace temp view records as from all_records semi join piece_ids on key = operation_id;
