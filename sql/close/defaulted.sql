-- One row for each operation that was in default, by its state or its rating, after $since.
select distinct ids.id as operation_id, true as defaulted
from spells
inner join own_ids as ids on ids.key = spells.operation_id
where last_month > $since and (state = 'default' or list_contains($ratings::varchar[], rating))
