-- One row for each operation on the book in $month, with the facts that its stage and loss need.
-- No policy is applied here.
with past as (
    select
        operation_id,
        first_month,
        last_month,
        forborne,
        rating_map.rank::integer as rank,
        if(rank = $default_rank, 'default'::loan_state, state) as standing
    from spells
    left join (from rating_map inner join names on name = rating) as rating_map on key = rating_key
),

history as materialized (
    select
        operation_id,
        min(first_month) as first_seen,
        -- The first rank short of default, as the low bits of one number, which is quick to hold.
        min(if(rank < $default_rank, first_month * 4096 + rank, null)) % 4096 as first_rank,
        max(if(standing = 'performing', last_month, null)) as last_performing,
        max(if(standing = 'watch', last_month, null)) as last_watch,
        max(if(standing = 'default', last_month, null)) as last_default,
        max(if(forborne, last_month, null)) as last_forborne
    from past
    group by operation_id
),

present as materialized (
    select
        operation_id,
        obligor_id,
        segment,
        state,
        rating_map.rank::integer as rank,
        coalesce(granted.rank::integer, first_rank) as first_rank,
        origination_rating is not null and granted.rank is null as origination_unplaced,
        first_seen,
        last_default,
        last_watch,
        last_forborne,
        case $month::integer
            when last_default then greatest(last_performing, last_watch)
            when last_watch then greatest(last_performing, last_default)
            else greatest(last_watch, last_default)
        end as was_other,
        days_past_due,
        snapshots.currency,
        coalesce(rates.rate, 1) as exchange_rate,
        exposure,
        coalesce(undrawn, nullif(credit_limit, 0) - greatest(exposure, 0)) as unused,
        coalesce(credit_limit > 0 or undrawn > 0, false)
        or (undrawn is not null and maturity_month is null) as revolving,
        lgd,
        interest_rate,
        maturity_month,
        origination_month
    from snapshots
    inner join history using (operation_id)
    left join rating_map using (rating)
    left join granted using (origination_rating)
    left join rates on rates.currency = snapshots.currency
    where month = $month
),

-- A gap carries the state before it, so the present one dates from its own first spell.
returned as (
    select operation_id, min(first_month) as since
    from spells
    inner join (from present where was_other is not null) using (operation_id)
    where first_month > was_other
    group by operation_id
),

-- An obligor's other operations may be in another part of the book.
related as materialized (
    select obligor as obligor_id, state, rating, currency, exposure
    from (select coalesce(obligor_id, operation_id) as obligor, * from coded_records)
    semi join present on present.obligor_id = obligor
    where month = $month and state <> 'settled'
),

owing as not materialized (
    select
        obligor_id,
        state = 'default' or coalesce(rating_map.rank = $default_rank, false) as in_default,
        greatest(exposure, 0) * coalesce(rates.rate, 1) as owed
    from related
    left join rating_map on rating_map.rating = named(related.rating)
    left join rates on rates.currency = named(related.currency)
),

-- Added as DECIMAL, so that a share at the threshold falls on the same side in any order.
defaulters as (
    select obligor_id, coalesce(sum(owed) filter (in_default) / nullif(sum(owed), 0), 0) as share
    from (
        select obligor_id, in_default, owed::decimal(38, 6) as owed
        from owing
        where obligor_id in (select obligor_id from owing where in_default)
    )
    group by obligor_id
)

select
    operations.id as operation_id,
    obligors.id as obligor_id,
    segment,
    state,
    ($grades::varchar[])[rank] as grade,
    ($grades::varchar[])[first_rank] as first_grade,
    rank - first_rank as downgrades,
    days_past_due,
    $month::integer - coalesce(since, first_seen) + 1 as months_in_state,
    since is null as state_start_unseen,
    $month::integer - last_default as months_since_default,
    $month::integer - last_watch as months_since_watch,
    coalesce(last_forborne >= last_default, false) as forborne_since_default,
    round(share, 12) as obligor_default_share,
    currency,
    exchange_rate::double as exchange_rate,
    exposure::double as balance,
    unused::double as unused_limit,
    revolving,
    lgd as delivered_lgd,
    coalesce(interest_rate, 0) as interest_rate,
    maturity_month - $month::integer as months_left,
    coalesce(origination_month > $month, false) as originated_later,
    origination_unplaced
from present
left join returned using (operation_id)
left join defaulters using (obligor_id)
inner join own_ids as operations on operations.key = present.operation_id
inner join ids as obligors on obligors.key = present.obligor_id
