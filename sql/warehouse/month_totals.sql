-- Adds a row to `months` for each in `counted`, with its exact exposure. A month whose content is
-- as `known` has it keeps its digest.
insert into months by name
with held as (
    select month, sum(exposure) filter (state <> 'settled') as exposure
    from coded_records
    where month >= $first
    group by month
),

delivered as (select month, sum(rows) as rows from load_months where not replaced group by month)

select
    counted.*,
    held.exposure,
    if(known.content = counted.content, known.digest, counted.content) as digest,
    delivered.rows - counted.operations - counted.settled as repeated
from held
inner join counted using (month)
inner join delivered using (month)
left join known using (month);
