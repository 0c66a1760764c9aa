-- One row for each month in which operations came back after missing from a loaded month.
with followed as (
    select
        first_month,
        lag(last_month) over (partition by operation_id order by first_month) as last_seen
    from spells
    semi join (
        select operation_id
        from spells
        group by operation_id
        having sum(last_month - first_month + 1) <= max(last_month) - min(first_month)
    ) using (operation_id)
)

select followed.first_month as month, count(*) as gaps
from followed
join loaded on loaded.month = followed.first_month
where last_seen < loaded.previous
group by all;
