-- One row for each operation on the book in $month, as it was understood.
select
    operation_id, month_name(month) as month, state, segment, days_past_due, watch_flag,
    external_arrears_share, default_flag, obligor_id, rating, model, exposure, lgd, interest_rate,
    month_name(maturity_month) as maturity_month
from snapshots
where snapshots.month = $month
order by operation_id;
