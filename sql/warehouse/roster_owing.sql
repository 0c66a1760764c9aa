-- One row for each operation and month of the obligors in `roster` that then had one in default.
-- An obligor's other operations may be in another part of the book.
with held as not materialized (
    select
        month, obligor_id as obligor, coalesce(currency_key, 0) as currency, exposure,
        state = 'default' or coalesce(rating_key in (from defaults), false) as in_default
    from all_records
    where month >= $first and state <> 'settled'
),

defaulters as (from held semi join roster using (month, obligor) where in_default)

select month, obligor, currency, in_default, greatest(exposure, 0)::double as owed
from held
semi join defaulters using (month, obligor)
