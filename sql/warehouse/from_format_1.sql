-- Copies all but the records of the attached format-1 warehouse `old` into this empty one.
insert into about from old.about where key <> 'format';

insert into loads from old.loads;

insert into load_months from old.load_months;

insert into ids
select row_number() over (order by kind, id), id, print_of(id)
from (
    select id, min(kind) as kind
    from (
        select distinct operation_id as id, 0 as kind from old.records
        union all
        select distinct obligor_id, 1 from old.records where obligor_id is not null
    )
    group by id
)
order by 1;

insert into names
select row_number() over (order by name), name, print_of(name)
from (
    select distinct unnest([state_code, segment, rating, model]) as name
    from (select distinct state_code, segment, rating, model from old.records)
)
where name is not null
order by 1;

-- One row for each record of `old`, with keys in place of its text.
create temp view recoded as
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
left join names as models on models.name = spelt.model;
