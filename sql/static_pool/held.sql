-- One row for each operation on the book in $month. Names are keys, and 0 where blank.
select
    obligor_id as obligor, enum_code(state) as state, segment_key as segment,
    coalesce(rating_key, 0) as rating, coalesce(model_key, 0) as model,
    coalesce(currency_key, 0) as currency, exposure,
    if($purpose::varchar is null, null, drivers[$purpose::varchar]) as purpose
from snapshots
where month = $month
