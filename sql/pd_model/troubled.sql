-- One row: about how many operations there have been, and how many were ever in trouble.
select
    1 as one,
    64 * count(distinct operation_id) as operations,
    64 * count(distinct operation_id) filter (state <> 'performing') as troubled
from spells
where operation_id in (select key from ids where print % 64 = 0)
