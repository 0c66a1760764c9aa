-- No rows: leaves `defaults`, with one row for each time that an operation came into default.
-- A gap carries the state before it, so a default that is missing for a while is still one.

-- Whole numbers add up alike in any order. These are billionths, and weighted amounts are near 1.
create temp macro total(amount) as coalesce(sum((amount * 1e9)::bigint), 0);

create temp table defaults as
with past as (
    select
        operation_id, obligor_id, segment, first_month, state = 'default' as in_default,
        lag(state = 'default') over in_order as was_in_default,
        lag(last_month) over in_order as seen_before
    from spells
    where operation_id in (select operation_id from spells where state = 'default')
    window in_order as (partition by operation_id order by first_month)
),

turns as (
    select
        *,
        lead(first_month) over in_order as cure_month,
        lead(first_month, 2) over in_order as next_start
    from past
    where in_default is distinct from was_in_default
    window in_order as (partition by operation_id order by first_month)
)

select
    operation_id, segment, first_month as start, seen_before, cure_month, next_start,
    ids.print % $parts as part,
    case
        when first_month = $first_month then 'STOCK'
        when seen_before is null then 'ON_ARRIVAL'
        when first_month - seen_before > greatest($step, 3) then 'AFTER_A_GAP'
    end as undated
from turns
inner join ids on ids.key = turns.obligor_id
where in_default;

-- What left the balance in the month of default was still at risk when the default came.
create temp macro cash_at_once(r) as
if(r.written_off > 0 or r.exposure <= 0 or r.closing_code is not null,
   greatest(r.recovered, 0), 0);

create temp macro balance_at_default(r) as
case
    -- A row with a closing code may show the balance before the closing or after it.
    when r.closing_code is not null
        then greatest(r.exposure, greatest(r.written_off, 0) + cash_at_once(r))
    when r.exposure is not null
        then greatest(r.exposure, 0) + greatest(r.written_off, 0) + cash_at_once(r)
end;
