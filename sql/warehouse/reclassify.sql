-- Gives the operations in `changed` their new state in $month.
update stored_records
set state = state_at(changed.state)
from changed
where stored_records.operation_id = changed.operation_id and month = $month;
