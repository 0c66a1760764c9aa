-- One row for each month in which the operation named $operation was delivered.
select month, segment, state::varchar as state, days_past_due, rating, exposure::double as exposure
from records
where operation_id in (select key from ids where id = $operation)
order by month
