-- One row for each segment in $month: its operations, by the first condition for collateral that
-- each fails, and how concentrated the rest are.
with operations as (
    select
        segment,
        obligor_id,
        exposure,
        case
            when bool_or(state = 'default' or coalesce(rank, 0) = $default_rank)
                over (partition by obligor_id) then 'in default'
            when rank is null then 'unapproved'
            when not ($any_model or coalesce(model in (from approved), false)) then 'unapproved'
            when not coalesce(exposure >= $min_exposure and exposure > 0, false) then 'too small'
            else 'eligible'
        end as verdict
    from snapshots
    left join rating_map using (rating)
    where month = $month
),

obligors as (
    select segment, verdict, count(*) as operations, sum(exposure) as exposure
    from operations
    group by segment, verdict, if(verdict = 'eligible', obligor_id, null)
),

-- Whole cents keep the sum of squares exact, and so the same on every run.
in_cents as (
    select *, if(verdict = 'eligible', (exposure * 100)::hugeint, null) as cents from obligors
)

select
    segment,
    month_name($month) as month,
    sum(operations) as operations,
    coalesce(sum(operations) filter (verdict = 'in default'), 0) as in_default,
    coalesce(sum(operations) filter (verdict = 'unapproved'), 0) as unapproved,
    coalesce(sum(operations) filter (verdict = 'too small'), 0) as too_small,
    coalesce(sum(operations) filter (verdict = 'eligible'), 0) as eligible_operations,
    count(cents) as eligible_obligors,
    coalesce(sum(cents), 0)::double / 100 as eligible_exposure,
    sum(cents * cents)::double / (sum(cents) * sum(cents))::double as herfindahl
from in_cents
group by segment
order by segment
