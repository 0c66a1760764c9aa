-- One row: of the rises in days past due from one month to the next since $first, how many were
-- by exactly one, and how many there were.
select count(*) filter (later.days_past_due = earlier.days_past_due + 1), count(*)
from coded_records as later
inner join coded_records as earlier
    on earlier.operation_id = later.operation_id and earlier.month = later.month - 1
where later.month >= $first and earlier.month >= $first - 1
    and earlier.days_past_due > 0 and later.days_past_due > earlier.days_past_due
