-- One row for each month and portfolio, and for each segment at $cutoff: its operations, by the
-- first condition for collateral that each fails, and how concentrated the rest are.
-- It leaves `judged`: the rows of `offered`, each with its portfolio and that condition.
create temp view judged as
select offered.*, portfolio, coalesce(credit_fault, kind_fault, amount_fault) as fault
from offered
inner join kinds
    on offered.segment = kinds.segment
    and offered.purpose is not distinct from kinds.purpose
    and offered.currency is not distinct from kinds.currency;

with grouped as (
    select 'portfolio' as scope, portfolio as name, * from judged
    union all
    select 'segment', segment, * from judged where month = $cutoff
),

-- Whole cents keep the sum of squares exact, and so the same on every run.
obligors as (
    select
        scope, name, month, fault, count(*) as operations,
        if(fault is null, (sum(exposure) * 100)::hugeint, null) as cents
    from grouped
    group by scope, name, month, fault, if(fault is null, obligor_id, null)
)

select
    scope,
    name,
    month_name(month) as month,
    sum(operations) as operations,
    sum(if(fault = 'IN_DEFAULT', operations, 0)) as in_default,
    sum(if(fault in ('UNRATED', 'UNAPPROVED'), operations, 0)) as unapproved,
    sum(if(fault in ('NO_PORTFOLIO', 'CURRENCY'), operations, 0)) as other_kind,
    sum(if(fault in ('NO_EXPOSURE', 'TOO_SMALL'), operations, 0)) as too_small,
    sum(if(fault is null, operations, 0)) as eligible_operations,
    count(cents) as eligible_obligors,
    coalesce(sum(cents), 0)::double / 100 as eligible_exposure,
    sum(cents * cents)::double / (sum(cents) * sum(cents))::double as herfindahl
from obligors
group by scope, name, obligors.month
order by scope, obligors.month, name;
