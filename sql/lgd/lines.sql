-- No rows: leaves `cases`, with one row for each default and its line a year before.
create temp table cases as
with wanted as (
    select operation_id, start, unnest([start - 12, start]) as month from defaults
),

found as materialized (
    select
        operation_id, start, month, state, currency,
        if(month = start, balance_at_default(records), exposure) as balance,
        coalesce(undrawn, credit_limit - greatest(exposure, 0)) as undrawn
    from records
    inner join wanted using (operation_id, month)
    where state <> 'settled'
)

select
    defaults.*, before.currency, before.undrawn as size,
    first.balance - greatest(before.balance, 0) as drawn,
    case
        when undated is not null then undated
        when before.month is null then 'TOO_YOUNG'
        when before.state = 'default' then 'IN_DEFAULT_THEN'
        when before.undrawn is null then 'NO_LIMIT'
        when before.balance is null or coalesce(first.balance, 0) <= 0 then 'NO_BALANCE'
        when before.undrawn < 0 then 'OVER_LIMIT'
        when before.undrawn = 0 then 'FULLY_DRAWN'
        when before.currency <> first.currency then 'CONVERTED'
    end as left_out
from defaults
inner join (from found where month = start) as first using (operation_id, start)
left join (from found where month < start) as before using (operation_id, start);
