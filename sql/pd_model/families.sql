-- One row for each spell of one obligor in $one_in. `family` stands for the obligor's id, whatever
-- the order of loading.
select operation_id, first_month::smallint as first_month, print as family
from spells
inner join (select key as obligor_id, print from ids where print % $one_in = 0) using (obligor_id)
