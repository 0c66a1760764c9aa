-- One row for each segment, purpose and currency in $months, with its operations.
select
    named(segment_key) as segment,
    if($purpose::varchar is null, null, drivers[$purpose::varchar]) as purpose,
    named(currency_key) as currency,
    count(*) as operations
from snapshots
where month in (select unnest($months::integer[]))
group by segment_key, purpose, currency_key
