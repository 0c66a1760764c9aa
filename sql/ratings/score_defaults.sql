-- One row for each pair of lowest and highest score: the obligors who held them, not in default, at
-- the start of one of `years`, and those of them who defaulted within 12 months. Both are kept
-- because which is the obligor's worst depends on which end of the score turns out to be good.
with in_year as (
    select
        obligor_id,
        opens,
        first_month <= opens as at_start,
        state = 'default' or coalesce(is_default, false) as in_default,
        score
    from spells
    inner join years on first_month <= opens + 12 and last_month >= opens
    left join scores using (rating)
),

obligor_years as (
    select
        min(score) filter (at_start) as lowest,
        max(score) filter (at_start) as highest,
        bool_or(in_default and at_start) as began_in_default,
        bool_or(in_default) as defaulted
    from in_year
    group by obligor_id, opens
)

select
    lowest,
    highest,
    count(*) as obligors,
    count(*) filter (defaulted) as defaults
from obligor_years
where lowest is not null and not began_in_default
group by all
