-- One row for each spell, with its rank and the numbers of its model and segment. A rank or model
-- that it lacks is 0.
with graded as (select key, rank::smallint as rank from ranks inner join names on name = rating),

models as (select key, number::smallint as number from model_map inner join names on name = model)

select
    obligor_id, first_month::smallint as first_month, last_month::smallint as last_month,
    if(state = 'default'::loan_state, $default_rank::smallint, coalesce(rank, 0::smallint)) as rank,
    coalesce(number, 0::smallint) as model,
    segment_key as segment
from spells
left join graded on graded.key = rating_key
left join models on models.key = model_key
