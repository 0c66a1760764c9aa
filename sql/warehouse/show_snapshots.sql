-- One row for each operation on the book in $month, as it was understood.
select
    operation_id, month_name(month) as month, state, segment, days_past_due, watch_flag,
    external_arrears_share, default_flag, coalesce(obligor_id, operation_id) as obligor_id, rating,
    model, exposure, lgd, interest_rate, month_name(maturity_month) as maturity_month,
    -- A warehouse of format 1 has none of these, and columns() must match something.
    columns('^(state_code|origination_|forborne|credit_|undrawn|recovered|written_|currency)')
from records
where records.month = $month and state <> 'settled'
order by operation_id;
