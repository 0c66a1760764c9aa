-- No rows: leaves `judged`, with each operation in each of $months, its portfolio, and the first
-- condition for collateral that it fails. `kinds` places the rows of offered.sql.
set variable default_keys = (
    select coalesce(list(key), []) from names where list_contains($default_ratings::varchar[], name)
);

create temp table judged as
with held as (
    select
        month, operation_id, obligor_id, segment, rating, model, exposure, currency, rank,
        if($purpose::varchar is null, null, drivers[$purpose::varchar]) as purpose
    from snapshots
    left join rating_map using (rating)
    where month in (select unnest($months::integer[]))
),

-- An obligor's other operations may be in another part of the book.
defaulters as (
    select distinct month, coalesce(obligor_id, operation_id) as obligor_id, true as defaulter
    from coded_records
    where month in (select unnest($months::integer[])) and state <> 'settled'
        and (state = 'default' or list_contains(getvariable('default_keys'), rating))
)

select
    month, operation_id, obligor_id, exposure, kind,
    -- Only a list of operations needs these.
    if($listed, rating, null) as rating, if($listed, model, null) as model,
    case
        when defaulter then 'IN_DEFAULT'
        when rank is null then 'UNRATED'
        when not ($any_model or coalesce(list_contains($approved::varchar[], model), false))
            then 'UNAPPROVED'
        when kind_fault is not null then kind_fault
        when not coalesce(exposure > 0, false) then 'NO_EXPOSURE'
        when exposure < $min_exposure then 'TOO_SMALL'
    end::enum(
        'IN_DEFAULT', 'UNRATED', 'UNAPPROVED', 'NO_PORTFOLIO', 'CURRENCY', 'NO_EXPOSURE', 'TOO_SMALL'
    ) as fault
from held
inner join kinds
    on held.segment = kinds.segment
    and held.purpose is not distinct from kinds.purpose
    and held.currency is not distinct from kinds.currency
left join defaulters using (month, obligor_id);
