-- One row for each operation that came within $step months of its maturity, with the last month
-- in which it did. Leaving then is not prepayment.
select operation_id, max(month)::smallint as due
from snapshots
where maturity_month <= month + $step
group by operation_id
