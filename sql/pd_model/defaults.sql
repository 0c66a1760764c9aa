-- One row for each month in which operations entered default, and for whether they were new.
with concerned as (
    select
        operation_id, first_month,
        state = 'default' or coalesce(rating_map.rank = $default_rank, false) as failed
    from spells
    left join rating_map using (rating)
),

linked as (
    select *, lag(failed) over (partition by operation_id order by first_month) as before
    from concerned
    where operation_id in (select operation_id from concerned where failed)
)

select first_month as month, before is null as on_arrival, count(*) as defaults
from linked
where failed and before is not true
group by all
