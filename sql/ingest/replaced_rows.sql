-- One row: how many superseded rows are gone, and how many now say something else.
select
    count(*) filter (records.month is null) as removed,
    count(*) filter (
        records.month is not null and content_of(records) is distinct from content_of(superseded)
    ) as changed,
    count(*) as superseded
from superseded
left join coded_records as records using (operation_id, month);
