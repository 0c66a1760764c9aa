-- No rows: chooses, for chosen.sql, the operations whose ids are from $low on and before $high.
create temp table chosen as
select key from ids where id >= $low::varchar and ($high::varchar is null or id < $high::varchar);
