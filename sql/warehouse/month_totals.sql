-- Adds a row to `months` for each from $first to $last, from their records and from the `changed`
-- of advance.sql. A month whose content is as `known` has it keeps its digest.
insert into months by name
with calendar as (
    select
        month::integer as month,
        if(month = $first, $previous, month - 1)::integer as previous,
        4::bigint << (month - $first) as flag,
        flag >> if(previous + 1 = month, 1, 2) as before
    from range($first, $last + 1) as span (month)
),

held as (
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
        ], lambda name: name is not null) as columns,
        -- A sum does not depend on the order of rows. The product keeps two operations that swap a
        -- value from cancelling out.
        sum(operations.print * print_of_row(coded_records, obligors.print))::varchar as content
    from coded_records
    left join ids as operations on operations.key = operation_id
    left join ids as obligors on obligors.key = obligor_id
    where month between $first and $last
    group by month
),

histories as (
    select present, defaulted, delivered, count(*) as operations
    from (
        select
            bit_or(if(state = 'settled', 0, months)) as present,
            bit_or(if(state = 'default', months, 0)) as defaulted,
            bit_or(months) as delivered
        from changed
        group by operation_id
    )
    group by all
),

moved as (
    select
        month,
        sum(if(present & (before | flag) = flag, operations, 0)) as entries,
        sum(if(present & (before | flag) = before, operations, 0)) as exits,
        sum(if(present & before > 0 and delivered & flag = 0, operations, 0)) as vanished,
        sum(if(defaulted & (before | flag) = before and present & flag > 0, operations, 0)) as cures
    from calendar
    left join histories on true
    group by month
),

behind as (
    select operation_id, month, previous, days_past_due, reported_state, default_flag
    from coded_records
    join calendar using (month)
    where month between $first and $last
        and state <> 'settled' and (days_past_due > 31 or reported_state = 'default')
),

-- Arrears grow by a day a day. Without days, only a flag can skip the watch state.
jumped as (
    select
        later.month,
        count(*) filter (coalesce(
            later.days_past_due - earlier.days_past_due > 31 * (later.month - earlier.month),
            earlier.state = 'performing' and later.reported_state = 'default'
            and later.default_flag is not true
            and getvariable('default_days') - getvariable('watch_days')
            >= 31 * (later.month - earlier.month)
        )) as jumps
    from coded_records as earlier
    join behind as later
        on earlier.operation_id = later.operation_id and earlier.month = later.previous
    where earlier.month between $previous and $last - 1 and earlier.state <> 'settled'
    group by later.month
),

delivered as (select month, sum(rows) as rows from load_months where not replaced group by month)

select
    held.*,
    if(known.content = held.content, known.digest, held.content) as digest,
    moved.* exclude (month),
    if(previous >= 0, coalesce(jumps, 0), null) as jumps,
    delivered.rows - held.operations - held.settled as repeated
from held
join calendar using (month)
join delivered using (month)
left join jumped using (month)
left join known using (month)
left join moved on moved.month = held.month and previous >= 0;

drop table changed;
