-- Adds the row of `months` for $month, from its records and from `step`. A $digest that is given
-- is kept, so that a month which did not change is not taken for restated after an upgrade.
insert into months by name
with held as (
    select
        count(*) filter (state <> 'settled') as operations,
        count(*) filter (state = 'performing') as performing,
        count(*) filter (state = 'watch') as watch,
        count(*) filter (state = 'default') as "default",
        count(*) filter (state = 'settled') as settled,
        sum(case when state <> 'settled' then exposure end) as exposure,
        count(*) filter (state <> 'settled' and rating is null) as blank_ratings,
        count(*) filter (state <> 'settled' and exposure < 0) as negative_exposures,
        list_filter([
            case when count(days_past_due) > 0 then 'days_past_due' end,
            case when count(watch_flag) > 0 then 'watch_flag' end,
            case when count(external_arrears_share) > 0 then 'external_arrears_share' end,
            case when count(default_flag) > 0 then 'default_flag' end,
            case when count(obligor_id) > 0 then 'obligor_id' end,
            case when count(rating) > 0 then 'rating' end,
            case when count(model) > 0 then 'model' end,
            case when count(exposure) > 0 then 'exposure' end,
            case when count(lgd) > 0 then 'lgd' end,
            case when count(interest_rate) > 0 then 'interest_rate' end,
            case when count(maturity_month) > 0 then 'maturity_month' end
        ], lambda name: name is not null) as columns,
        -- A sum does not depend on the order of rows. The outer hash keeps two operations that
        -- swap a value from cancelling out.
        coalesce($digest, sum(hash(hash(operation_id, content_of(records))))::varchar) as digest
    from records
    where month = $month
),

moved as (
    select
        count(*) filter (present and not was_present) as entries,
        count(*) filter (was_present and not present) as exits,
        count(*) filter (state is null) as vanished,
        count(*) filter (cured) as cures,
        count(*) filter (jumped) as jumps
    from step
),

delivered as (
    select sum(rows) as rows from load_months where month = $month and not replaced
)

select
    $month as month,
    held.*,
    moved.*,
    delivered.rows - held.operations - held.settled as repeated
from held
cross join delivered
left join moved on $previous >= 0;
