-- No rows: chooses, for chosen.sql, the operations of one obligor in $one_in. An id's print does
-- not depend on the order of loading, so the sample does not.
create temp table chosen as
select distinct operation_id as key
from all_spells
where obligor_id in (select key from ids where print % $one_in = 0);
