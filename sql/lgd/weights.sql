-- No rows: leaves `weights`, with one row for each default of `cases` that is not left out.
-- A size counts up to a tenth of its segment's, so that one huge loan does not decide the estimate.
-- Amounts in several currencies are never added: each is measured against its own mean.
create temp table weights as
with used as (
    select operation_id, start, segment, coalesce(currency, '') as currency, size
    from cases
    where left_out is null
),

usual as (
    select segment, currency, quantile_disc(size, 0.5) as middle, quantile_disc(size, 0.9) as large
    from used
    group by all
),

caps as (
    select
        segment, currency,
        greatest(0.1 * sum(least(size, large)), 10 * any_value(middle)::decimal(38, 2)) as cap
    from used
    inner join usual using (segment, currency)
    group by all
),

capped as (
    select
        *,
        least(size, cap) as counted,
        (select count(distinct currency) > 1 from caps) as mixed
    from used
    inner join caps using (segment, currency)
)

select
    operation_id, start, mixed, size > cap as huge,
    counted::double / size::double * count(*) over alike / (sum(counted) over alike)::double
        as weight
from capped
window alike as (partition by currency, if(mixed, segment, ''));
