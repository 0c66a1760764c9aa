-- Copies the attached format-1 warehouse `old` into this empty one. Its spells are built afterwards.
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
);

insert into names
select row_number() over (order by name), name, print_of(name)
from (
    select distinct unnest([state_code, segment, rating, model]) as name
    from (select distinct state_code, segment, rating, model from old.records)
)
where name is not null;
