-- Copies the records of $month from `old`, with keys in place of their text.
insert into coded_records by name
select spelt.* replace (
    operations.key as operation_id, obligors.key as obligor_id, codes.key as state_code,
    segments.key as segment, ratings.key as rating, models.key as model,
    state::varchar as state, reported_state::varchar as reported_state
)
from old.records as spelt
left join ids as operations on operations.id = spelt.operation_id
left join ids as obligors on obligors.id = spelt.obligor_id
left join names as codes on codes.name = spelt.state_code
left join names as segments on segments.name = spelt.segment
left join names as ratings on ratings.name = spelt.rating
left join names as models on models.name = spelt.model
where month = $month
order by operations.key;
