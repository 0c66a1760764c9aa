-- One row for each segment, purpose and currency in the months of `dates`, with its operations.
-- It leaves `offered`: each of those operations and months, with the first condition for collateral
-- that its obligor or rating fails, and the first that its amount does.
create temp table offered as
with held as (
    select
        month, operation_id, obligor_id, segment, rating, model, exposure, currency, rank,
        if($purpose::varchar is null, null, drivers[$purpose::varchar]) as purpose,
        state = 'default' or coalesce(rank, 0) = $default_rank as in_default
    from snapshots
    semi join dates using (month)
    left join rating_map using (rating)
),

defaulters as (select distinct month, obligor_id, true as defaulter from held where in_default)

select
    held.* exclude (rank, in_default),
    case
        when defaulter then 'IN_DEFAULT'
        when rank is null then 'UNRATED'
        when not ($any_model or coalesce(model in (from approved), false)) then 'UNAPPROVED'
    end as credit_fault,
    case
        when not coalesce(exposure > 0, false) then 'NO_EXPOSURE'
        when exposure < $min_exposure then 'TOO_SMALL'
    end as amount_fault
from held
left join defaulters using (month, obligor_id);

select segment, purpose, currency, count(*) as operations
from offered
group by all
order by all;
