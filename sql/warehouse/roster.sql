-- One row for each operation and month on the book from $first on. Names are keys, and 0 where
-- blank.
select
    month, operation_id as key, obligor_id as obligor,
    enum_code(state) as state, segment_key as segment, coalesce(rating_key, 0) as rating,
    coalesce(model_key, 0) as model, coalesce(currency_key, 0) as currency,
    coalesce(origination_key, 0) as origination_rating,
    days_past_due, exposure::double as exposure,
    coalesce(undrawn, nullif(credit_limit, 0) - greatest(exposure, 0))::double as unused_limit,
    coalesce(credit_limit > 0 or undrawn > 0, false)
    or (undrawn is not null and maturity_month is null) as revolving,
    lgd, interest_rate, maturity_month, origination_month
from snapshots
where month >= $first
