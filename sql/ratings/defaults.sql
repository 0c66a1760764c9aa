-- One row for each fate that a default meets in ratings/moves, with the defaults that meet it.
--
-- A default is a month, after the first, in which an obligor is in default and was not when last
-- seen. The periods are $months long, and `periods` has the month at which each opens.
with ranks as (select key, rank::integer as rank from rating_map inner join names on name = rating),

calendar as (
    select opens, unnest(range(opens + 1, opens + $months + 1))::integer as month from periods
),

placed as not materialized (
    select
        obligor_id, operation_id, first_month, last_month,
        state = 'default' or coalesce(rank = $default_rank, false) as in_default,
        in_default or $by_state or rank is not null as graded
    from spells
    left join ranks on key = rating_key
),

defaulters as materialized (
    from placed semi join (from placed where in_default) using (obligor_id)
),

onsets as (
    select distinct obligor_id, first_month as month
    from defaulters
    where in_default and first_month > $first_month
),

-- A month and whether it was in default are one number, so that max() finds the last seen.
defaults as (
    select obligor_id, month
    from onsets
    inner join defaulters using (obligor_id)
    group by obligor_id, month
    having max(if(first_month < month, least(last_month, month - 1) * 2 + in_default::integer, 0))
        % 2 = 0
),

by_operation as (
    select
        obligor_id, month, opens,
        min(first_month) <= opens and max(last_month) >= opens as on_book,
        max(least(last_month, opens) * 2 + in_default::integer)
            filter (graded and first_month <= opens) as last_grade,
        max(in_default)
            filter (graded and opens + $months between first_month and last_month) as ends_in_default
    from defaults
    left join calendar using (month)
    inner join defaulters using (obligor_id)
    group by obligor_id, month, opens, operation_id
),

by_default as (
    select
        opens,
        month > min(month) over (partition by obligor_id, opens) as repeated,
        bool_or(on_book) as on_book,
        opens - max(last_grade) // 2 as months_unrated,
        max(last_grade) % 2 = 1 as was_in_default,
        max(ends_in_default) as ends_in_default
    from by_operation
    group by obligor_id, month, opens
)

select
    case
        when opens is null then 'outside'
        when not on_book then 'absent'
        when months_unrated = 0 and was_in_default then 'in_default'
        when months_unrated is null then 'never_rated'
        when was_in_default or months_unrated > $carry_months then 'unrated'
        when repeated then 'repeated'
        when not $absorbing and not ends_in_default then 'cured'
        when months_unrated > 0 then 'carried'
        else 'graded'
    end as fate,
    count(*) as defaults
from by_default
group by fate
