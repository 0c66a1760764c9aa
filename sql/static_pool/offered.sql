-- One row for each segment, purpose and currency in $months, with its operations.
select
    segment, if($purpose::varchar is null, null, drivers[$purpose::varchar]) as purpose, currency,
    count(*) as operations
from snapshots
where month in (select unnest($months::integer[]))
group by all
