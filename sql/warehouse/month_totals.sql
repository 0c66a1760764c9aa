-- Adds a row to `months` for each in `moved`, which has what only the month before could tell. A
-- month whose content is as `known` has it keeps its digest.
insert into months by name
with held as (
    select
        month,
        count(*) filter (state <> 'settled') as operations,
        count(*) filter (state = 'performing') as performing,
        count(*) filter (state = 'watch') as watch,
        count(*) filter (state = 'default') as "default",
        count(*) filter (state = 'settled') as settled,
        sum(case when state <> 'settled' then exposure end) as exposure,
        count(*) filter (state <> 'settled' and rating is null) as blank_ratings,
        count(*) filter (state <> 'settled' and exposure < 0) as negative_exposures,
        list_filter([
            if(count(days_past_due) > 0, 'days_past_due', null),
            if(count(watch_flag) > 0, 'watch_flag', null),
            if(count(external_arrears_share) > 0, 'external_arrears_share', null),
            if(count(default_flag) > 0, 'default_flag', null),
            if(count(obligor_id) > 0, 'obligor_id', null),
            if(count(rating) > 0, 'rating', null),
            if(count(model) > 0, 'model', null),
            if(count(exposure) > 0, 'exposure', null),
            if(count(lgd) > 0, 'lgd', null),
            if(count(interest_rate) > 0, 'interest_rate', null),
            if(count(maturity_month) > 0, 'maturity_month', null),
            if(count(closing_code) > 0, 'closing_code', null),
            if(count(origination_month) > 0, 'origination_month', null),
            if(count(origination_rating) > 0, 'origination_rating', null),
            if(count(forborne_flag) > 0, 'forborne_flag', null),
            if(count(credit_limit) > 0, 'credit_limit', null),
            if(count(undrawn) > 0, 'undrawn', null),
            if(count(recovered) > 0, 'recovered', null),
            if(count(written_off) > 0, 'written_off', null),
            if(count(currency) > 0, 'currency', null),
            if(count(drivers) > 0, 'drivers', null)
        ], lambda name: name is not null) as columns
    from coded_records
    where month > $previous
    group by month
),

delivered as (select month, sum(rows) as rows from load_months where not replaced group by month)

select
    held.*,
    moved.* exclude (month),
    if(known.content = moved.content, known.digest, moved.content) as digest,
    delivered.rows - held.operations - held.settled as repeated
from held
inner join moved using (month)
inner join delivered using (month)
left join known using (month);
