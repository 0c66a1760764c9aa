-- Turns `dated`, with a row for each change of rating, into one for each operation and month.
-- A month shows default if it had one, else its latest row. The latest row then stays in force
-- until the next change, or to the end of the history.
create or replace temp table expanded as
with ranked as (
    select
        *,
        row_number() over (
            partition by operation_id, month
            order by state = 'default' desc, second desc, line desc
        ) = 1 as shown,
        row_number() over (
            partition by operation_id, month
            order by second desc, state = 'default' desc, line desc
        ) = 1 as latest
    from dated
),

history_end as (
    select coalesce($last_month::integer, max(month)) as last_month from dated
),

in_force as (
    select
        ranked.*,
        least(lead(month) over (partition by operation_id order by month), last_month + 1) as until
    from ranked, history_end
    where latest
)

select * exclude (shown, latest)
from ranked
where shown and month <= (from history_end)
union all by name
select * exclude (shown, latest, until) replace (unnest(range(month + 1, until))::integer as month)
from in_force
where state <> 'settled';

create or replace temp view incoming as from expanded;
