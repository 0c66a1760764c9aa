-- One row for each month of $cohorts and each operation then within $longest months of maturity.
select operation_id, month, (maturity_month - month)::smallint as life
from snapshots
where month in (select unnest($cohorts::integer[]))
    and maturity_month - month between 1 and $longest - 1
