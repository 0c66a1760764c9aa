-- One row for each incoming row that differs from the loaded one for its operation and month.
with differing as (
    select
        incoming.line, incoming.operation_id, incoming.month, content_of(incoming) as content,
        null as other_line,
        content_of(records) as other
    from incoming
    join coded_records as records using (operation_id, month)
    where content_of(incoming) is distinct from content_of(records)
)

select
    line, operations.id, month, content, obligors.id, other_line, other, others.id
from differing
left join ids as operations on operations.key = operation_id
left join ids as obligors on obligors.key = content.obligor_id
left join ids as others on others.key = other.obligor_id
order by line
