-- Adds a row to `months` for each in `counted`. A month whose content is as `known` has it keeps
-- its digest.
insert into months by name
with delivered as (
    select month, sum(rows) as rows from load_months where not replaced group by month
)

select
    counted.*,
    if(known.content = counted.content, known.digest, counted.content) as digest,
    delivered.rows - counted.operations - counted.settled as repeated
from counted
inner join delivered using (month)
left join known using (month);
