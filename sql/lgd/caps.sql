-- One row for each segment and currency of `sizes`: the most that one default counts for, and how
-- many defaults and how much of their sizes it is measured against.
-- A size counts up to a tenth of its segment's, so that one huge loan does not decide the estimate.
-- Amounts in several currencies are never added: each is measured against its own mean.
with usual as (
    select segment, currency, quantile_disc(size, 0.5) as middle, quantile_disc(size, 0.9) as large
    from sizes
    group by all
),

caps as (
    select
        segment, currency,
        greatest(0.1 * sum(least(size, large)), 10 * any_value(middle)::decimal(38, 2)) as cap
    from sizes
    inner join usual using (segment, currency)
    group by all
),

capped as (
    select
        segment, currency, cap, count(*) as defaults, sum(least(size, cap)) as counted,
        (select count(distinct currency) > 1 from caps) as mixed
    from sizes
    inner join caps using (segment, currency)
    group by segment, currency, cap
)

select
    segment, currency, cap, mixed,
    sum(defaults) over alike as peers, (sum(counted) over alike)::double as total
from capped
window alike as (partition by currency, if(mixed, segment, ''))
