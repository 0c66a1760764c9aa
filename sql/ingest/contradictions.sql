-- One row for each incoming row that differs from an earlier one of its file for the same
-- operation and month.
with differing as (
    select
        line, operation_id, month, content_of(incoming) as content,
        first(line) over same as other_line,
        first(content_of(incoming)) over same as other
    from incoming
    semi join (
        select operation_id, month from incoming group by all having count(*) > 1
    ) using (operation_id, month)
    window same as (partition by operation_id, month order by line)
    qualify content is distinct from other
)

select
    line, operations.id, month, content, obligors.id, other_line, other, others.id
from differing
left join ids as operations on operations.key = operation_id
left join ids as obligors on obligors.key = content.obligor_id
left join ids as others on others.key = other.obligor_id
order by line
