-- One row for each incoming row that differs from the loaded one for its operation and month.
select
    incoming.line, incoming.operation_id, incoming.month, content_of(incoming) as content,
    null as other_line,
    content_of(records) as other
from incoming
join records using (operation_id, month)
where content_of(incoming) is distinct from content_of(records)
order by line
