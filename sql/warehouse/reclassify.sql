-- Gives every record its state under the current rules.
update stored_records
set state = changed.state
from (
    select operation_id, month, state_of(r) as state
    from coded_records as r
    where r.state <> state_of(r)
) as changed
where stored_records.operation_id = changed.operation_id and stored_records.month = changed.month;
