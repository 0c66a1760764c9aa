-- One row for each month and portfolio, and for each segment at $cutoff: its operations, by the
-- first condition for collateral that each fails, and how concentrated the rest are.
with grouped as (
    select false as by_segment, portfolio_number as number, judged.*
    from judged inner join kinds using (kind)
    union all
    select true, segment_number, judged.*
    from judged inner join kinds using (kind)
    where month = $cutoff
),

-- Whole cents keep the sum of squares exact, and so the same on every run.
obligors as (
    select
        by_segment, number, month, fault, count(*) as operations,
        if(fault is null, (sum(exposure) * 100)::hugeint, null) as cents
    from grouped
    group by by_segment, number, month, fault, if(fault is null, obligor_id, null)
)

select
    by_segment,
    number,
    month_name(month) as month,
    sum(operations) as operations,
    sum(if(fault = 'IN_DEFAULT', operations, 0)) as in_default,
    sum(if(fault in ('UNRATED', 'UNAPPROVED'), operations, 0)) as unapproved,
    sum(if(fault in ('NO_PORTFOLIO', 'CURRENCY'), operations, 0)) as other_kind,
    sum(if(fault in ('NO_EXPOSURE', 'TOO_SMALL'), operations, 0)) as too_small,
    sum(if(fault is null, operations, 0)) as eligible_operations,
    count(cents) as eligible_obligors,
    coalesce(sum(cents), 0) as cents,
    -- With no decimals it would be narrowed to 64 bits.
    coalesce(sum(cents * cents), 0)::decimal(38, 1) as squares
from obligors
group by by_segment, number, obligors.month
