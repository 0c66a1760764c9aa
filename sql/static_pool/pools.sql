-- One row for each scope, cohort and kind of year: the obligors on the book in the cohort's first
-- month, by their model and rank then (0 if unrated) and by what the next 12 months brought. Those
-- who came later and defaulted have no `from_rank`, and serve only to account for the defaults.
-- An obligor counts in the book, in each segment where it had an operation, and in each portfolio
-- where `pledged` has it.
with in_year as not materialized (
    select
        obligor_id,
        cohort,
        segment,
        greatest(first_month - cohort, 0) as since,
        least(last_month - cohort, 12) as till,
        if(state = 'default', $default_rank::integer, coalesce(rank::integer, 0)) as place,
        number::integer as model_number
    from (
        select *, unnest(cohorts) as cohort
        from spells
        inner join reach using (first_month, last_month)
        left join ranks using (rating)
        left join model_map using (model)
    )
),

-- Two numbers are packed into one, so that max() finds the worst operation and the last month seen.
years as (
    select
        obligor_id,
        cohort,
        max(place * 65536 + coalesce(model_number, 0)) filter (since = 0) as opening,
        max(till * 65536 + place) as closing,
        min(since) filter (place = $default_rank::integer) as first_default,
        min(model_number) <> max(model_number) as several_models
    from in_year
    group by obligor_id, cohort
    having opening is not null or first_default is not null
),

-- Months are bits. A move is a month, before any default, with another model and not the first.
moved as (
    select obligor_id, cohort, true as moved
    from (
        select *, (2 << till) - (1 << since) as months_held
        from in_year
        inner join years using (obligor_id, cohort)
        where several_models and opening % 65536 > 0
    )
    group by obligor_id, cohort, first_default
    having
        bit_or(months_held) filter (model_number <> opening % 65536)
        & ~bit_or(months_held) filter (model_number = opening % 65536)
        & ((1 << coalesce(first_default, 13)) - 1) <> 0
),

outcomes as materialized (
    select
        obligor_id,
        cohort,
        coalesce(opening % 65536, 0) as model_number,
        opening // 65536 as from_rank,
        if(closing // 65536 = 12 or closing % 65536 = $default_rank, closing % 65536, 0) as to_rank,
        first_default is not null as defaulted,
        coalesce(moved, false) as moved
    from years
    left join moved using (obligor_id, cohort)
),

members as (
    select 'book' as scope, 'all' as name, * from outcomes
    union all
    select 'segment', segment, outcomes.*
    from outcomes
    inner join (select distinct obligor_id, cohort, segment from in_year where since = 0)
        using (obligor_id, cohort)
    union all
    select 'portfolio', portfolio, outcomes.*
    from outcomes
    inner join pledged using (obligor_id)
    where (pledged.years >> (($cutoff - cohort) // 12)) & 1 = 1
)

select
    scope, name, cohort, model_number, from_rank, to_rank, defaulted, moved, count(*) as obligors
from members
group by all
