-- One row for each operation of one obligor in $one_in.
-- An id's print does not depend on the order of loading, so the sample does not.
select distinct operation_id
from spells
where obligor_id in (select key from ids where print % $one_in = 0)
