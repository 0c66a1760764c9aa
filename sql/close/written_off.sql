-- One row for each operation with an amount written off after $since, in its own currency.
select ids.id as operation_id, sum(written_off)::double as written_off
from records
inner join own_ids as ids on ids.key = records.operation_id
where month > $since and written_off <> 0
group by all
