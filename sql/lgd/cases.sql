-- No rows: leaves `history`, each default's rows from the one before it to its cure, and `cases`,
-- with one row for each default.
create temp table history as
select
    defaults.operation_id, start, month, state, exposure, recovered, written_off, lgd,
    interest_rate, currency, closing_code is not null as coded,
    if(month = start, balance_at_default(records), exposure) as balance,
    if(month = start, cash_at_once(records), 0) as at_once
from records
inner join defaults
    on defaults.operation_id = records.operation_id
    and month between coalesce(seen_before, start) and coalesce(cure_month, $last_month);

create temp table cases as
select
    defaults.*, first.currency, first.balance as size, before.lgd as lgd_before,
    coalesce(first.interest_rate, before.interest_rate, $discount_rate::double) as rate,
    pow(1 + coalesce(rate, 0), -1 / 12) as discount,
    coalesce(undated, if(first.balance > 0, null, 'NO_BALANCE')) as left_out
from defaults
inner join (from history where month = start) as first using (operation_id, start)
left join (from history where month < start and state <> 'settled') as before
    using (operation_id, start);
