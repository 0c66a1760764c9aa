-- One row for each spell, with a code that is largest for an obligor's worst operation: its rank
-- times $segments plus its segment's number, or 0 if it has no rank.
with ranks as (select key, rank::integer as rank from rating_map inner join names on name = rating),

segments as (select key, number::integer as number from segment_map inner join names on name = segment)

select
    obligor_id, operation_id,
    first_month::smallint as first_month, last_month::smallint as last_month,
    coalesce(
        case
            when state = 'default'::loan_state then $default_rank::integer
            when $by_state then if(state = 'watch'::loan_state, 2, 1)
            else rank
        end * $segments::integer + coalesce(number, 0),
        0
    ) as code
from spells
left join ranks on ranks.key = rating_key
left join segments on segments.key = segment_key
