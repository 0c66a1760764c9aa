-- One row for each operation and month of the obligors in `roster` that then had one in default.
-- An obligor's other operations may be in another part of the book.
with held as not materialized (
    from coded_records where month between $first and getvariable('last_month')
),

related as materialized (
    select
        month, coalesce(obligor_id, operation_id) as obligor, coalesce(currency, 0) as currency,
        exposure, state = 'default' or coalesce(rating in (from defaults), false) as in_default
    -- A join on a stored column narrows the scan itself.
    from (
        from held semi join roster on obligor_id = obligor
        union all
        from held semi join roster on operation_id = obligor where obligor_id is null
    )
    where state <> 'settled'
)

select month, obligor, currency, in_default, greatest(exposure, 0)::double as owed
from related
semi join (from related where in_default) using (month, obligor)
