-- No rows: narrows a session to the operations whose ids are from $low on and before $high.
create temp table followed as
select key as operation_id
from ids
where id >= $low::varchar and ($high::varchar is null or id < $high::varchar);

create or replace temp view spells as from all_spells semi join followed using (operation_id);

create or replace temp view records as from all_records semi join followed using (operation_id);
