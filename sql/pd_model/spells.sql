-- One row for each spell, with its segment's code, its rank and its class. Classes go by their place
-- in $classes, from 0 for current. Default is -1. An unknown month of origination is 0.
with segments as (select key, code from segment_codes inner join names on name = segment),

ranks as (select key, rank::smallint as rank from rating_map inner join names on name = rating),

codes as (
    select key, list_position($classes, 'watch ' || name) as place
    from names
    where lower(name) <> 'watch' and place is not null
)

select
    operation_id, segments.code::smallint as segment,
    first_month::smallint as first_month, last_month::smallint as last_month,
    coalesce(origination_month, 0)::smallint as origination_month,
    enum_code(state) as state,
    coalesce(ranks.rank, 0::smallint) as rank,
    case
        when state = 'default'::loan_state or ranks.rank = $default_rank then 0
        when days_class >= 2 then list_position($classes, '31-60') + days_class - 2
        when state = 'performing'::loan_state
            then if(days_class = 1, list_position($classes, '1-30'), 1)
        when forborne then list_position($classes, 'forborne')
        when days_class is null and place is not null then place
        else list_position($classes, 'watch')
    end::smallint - 1::smallint as arrears
from spells
inner join segments on segments.key = segment_key
left join ranks on ranks.key = rating_key
left join codes on codes.key = watch_key
