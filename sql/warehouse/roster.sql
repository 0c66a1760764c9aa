-- One row for each operation and month on the book from $first on, in the order of their months and
-- ids. Names are keys, and 0 where blank.
select
    month, operations.id as operation_id, obligors.id as obligor_id,
    snapshots.operation_id as key, snapshots.obligor_id as obligor,
    enum_code(state) as state, segment_key as segment, coalesce(rating_key, 0) as rating,
    coalesce(model_key, 0) as model, coalesce(currency_key, 0) as currency,
    coalesce(origination_key, 0) as origination_rating,
    days_past_due, exposure::double as exposure,
    coalesce(undrawn, nullif(credit_limit, 0) - greatest(exposure, 0))::double as unused_limit,
    coalesce(credit_limit > 0 or undrawn > 0, false)
    or (undrawn is not null and maturity_month is null) as revolving,
    lgd, interest_rate, maturity_month, origination_month
from snapshots
inner join own_ids as operations on operations.key = snapshots.operation_id
inner join ids as obligors on obligors.key = snapshots.obligor_id
where month >= $first
order by month, operations.id
