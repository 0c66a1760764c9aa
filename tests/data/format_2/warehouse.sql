-- A format-2 warehouse: its tables, and the rows of loans.csv.
create type loan_state as enum ('performing', 'watch', 'default', 'settled');

create macro month_name(month) as printf('%04d-%02d', month // 12, month % 12 + 1);

create macro print_of(text) as (('0x' || md5(text)[:8])::bigint % 2147483646 + 1)::integer;

create table about (key varchar not null, value varchar not null);

create table loads (
    load_id integer not null,
    file varchar not null,
    sha256 varchar not null,
    rows bigint not null,
    added bigint not null,
    removed bigint not null,
    loaded_at timestamp not null,
    reading varchar not null
);

create table load_months (
    load_id integer not null,
    month integer not null,
    rows bigint not null,
    replaced boolean not null
);

create table load_doubts (load_id integer not null, en varchar not null, pt varchar not null);

create table ids (key integer not null, id varchar not null, print integer not null);

create table names (key integer not null, name varchar not null, print integer not null);

create table blank_records (
    operation_id integer not null,
    month integer not null,
    state loan_state not null,
    state_code integer,
    reported_state loan_state,
    days_past_due integer,
    watch_flag boolean,
    external_arrears_share double,
    default_flag boolean,
    segment integer not null,
    obligor_id integer,
    rating integer,
    model integer,
    exposure decimal(18, 2),
    lgd double,
    interest_rate double,
    maturity_month integer,
    closing_code integer,
    origination_month integer,
    origination_rating integer,
    forborne_flag boolean,
    credit_limit decimal(18, 2),
    undrawn decimal(18, 2),
    recovered decimal(18, 2),
    written_off decimal(18, 2),
    currency integer,
    drivers map(varchar, varchar)
);

create table stored_records (
    operation_id integer not null using compression bitpacking,
    month integer not null,
    state loan_state not null,
    segment integer not null
);

create view coded_records as
from (from blank_records where false) union all by name from stored_records;

create view records as
select coded.* replace (
    operations.id as operation_id, obligors.id as obligor_id, codes.name as state_code,
    segments.name as segment, ratings.name as rating, models.name as model,
    closings.name as closing_code, firsts.name as origination_rating, currencies.name as currency
)
from coded_records as coded
left join ids as operations on operations.key = coded.operation_id
left join ids as obligors on obligors.key = coded.obligor_id
left join names as codes on codes.key = coded.state_code
left join names as segments on segments.key = coded.segment
left join names as ratings on ratings.key = coded.rating
left join names as models on models.key = coded.model
left join names as closings on closings.key = coded.closing_code
left join names as firsts on firsts.key = coded.origination_rating
left join names as currencies on currencies.key = coded.currency;

create view snapshots as
select
    operation_id, month, state, days_past_due, watch_flag, external_arrears_share, default_flag,
    segment, coalesce(obligor_id, operation_id) as obligor_id, rating, model, exposure, lgd,
    interest_rate, maturity_month
from records
where state <> 'settled';

create table open_spells (
    operation_id integer not null,
    obligor_id integer not null,
    segment integer not null,
    state loan_state not null,
    arrears_class tinyint,
    rating integer,
    model integer,
    days_class tinyint,
    watch_code integer,
    forborne boolean,
    origination_month integer,
    first_month integer not null
);

create table closed_spells as select *, first_month as last_month from open_spells;

create table months (
    month integer not null,
    operations bigint not null,
    performing bigint not null,
    watch bigint not null,
    "default" bigint not null,
    settled bigint not null,
    exposure decimal(38, 2),
    entries bigint,
    exits bigint,
    vanished bigint,
    cures bigint,
    jumps bigint,
    repeated bigint not null,
    blank_ratings bigint not null,
    negative_exposures bigint not null,
    columns varchar[] not null,
    digest varchar not null,
    content varchar not null
);

create view coded_spells as
from closed_spells
union all
select *, (select max(month) from months) from open_spells;

create view spells as
select
    operations.id as operation_id, obligors.id as obligor_id, segments.name as segment, state,
    arrears_class, ratings.name as rating, models.name as model, first_month, last_month
from coded_spells as coded
left join ids as operations on operations.key = coded.operation_id
left join ids as obligors on obligors.key = coded.obligor_id
left join names as segments on segments.key = coded.segment
left join names as ratings on ratings.key = coded.rating
left join names as models on models.key = coded.model;

alter table stored_records add column days_past_due INTEGER;
alter table stored_records add column exposure DECIMAL(18,2);
alter table stored_records add column rating INTEGER;

insert into about values
    ('format', '2'),
    ('rules', '{"buckets": [30, 60, 90, 120], "default": [], "default_days": 91, "default_grade": "D", "performing": [], "settled": [], "watch": [], "watch_days": 31, "watch_external_share": 0.1}');

insert into closed_spells values
    (2, 2, 1, 'performing', 0, 2, null, 0, null, null, null, 24288, 24288),
    (3, 3, 1, 'performing', 0, 2, null, 0, null, null, null, 24288, 24288),
    (1, 1, 1, 'performing', 0, 2, null, 0, null, null, null, 24288, 24289),
    (2, 2, 1, 'watch', 2, 2, null, 3, null, null, null, 24289, 24289),
    (4, 4, 1, 'performing', 0, 2, null, 0, null, null, null, 24288, 24289),
    (1, 1, 1, 'watch', 1, 3, null, 2, null, null, null, 24290, 24290),
    (2, 2, 1, 'default', 3, 3, null, 4, null, null, null, 24290, 24290);

insert into ids values
    (1, '007', 513061217),
    (2, '7', 253027426),
    (3, '8', 1240529048),
    (4, '9', 1170509007);

insert into load_months values
    (1, 24291, 3, False),
    (1, 24289, 3, False),
    (1, 24290, 3, False),
    (1, 24288, 4, False);

insert into loads values
    (1, 'loans.csv', '046e2e94ccfddd5cfaad16e55e26284846388228381deac6bc990b990b90fbe7', 13, 13, 0, '2026-12-23 00:36:11.559297', '{"headers": ["NUM", "month", "days_past_due", "segment", "rating", "exposure"], "columns": {"operation_id": 0, "month": 1, "days_past_due": 2, "segment": 3, "rating": 4, "exposure": 5}, "relied_on": {}, "meaning": {"percent": [], "layout": "monthly", "history_end": null, "fractions": null, "rate_period": null, "implied_decimals": null, "wide_values": null}, "format": 2, "file_month": null}');

insert into months values
    (24290, 3, 1, 1, 1, 0, '2941.50', 1, 1, 1, 0, 0, 0, 0, 0, ['days_past_due', 'rating', 'exposure'], '53b9a4cd36f121ef', '53b9a4cd36f121ef'),
    (24288, 4, 4, 0, 0, 0, '4002.00', null, null, null, null, null, 0, 0, 0, ['days_past_due', 'rating', 'exposure'], 'd4711227be1c7189', 'd4711227be1c7189'),
    (24289, 3, 2, 1, 0, 0, '2971.50', 0, 1, 1, 0, 1, 0, 0, 0, ['days_past_due', 'rating', 'exposure'], '8b9a48ed4b73b68e', '8b9a48ed4b73b68e'),
    (24291, 3, 2, 0, 1, 0, '2911.50', 0, 0, 0, 0, 0, 0, 0, 0, ['days_past_due', 'rating', 'exposure'], '4ea596a8238b0944', '4ea596a8238b0944');

insert into names values
    (1, 'Habitação', 1238494407),
    (2, 'A', 2143642225),
    (3, 'B', 492754555);

insert into open_spells values
    (1, 1, 1, 'performing', 0, 3, null, 0, null, null, null, 24291),
    (2, 2, 1, 'default', 4, 3, null, 4, null, null, null, 24291),
    (3, 3, 1, 'performing', 0, 3, null, 0, null, null, null, 24290);

insert into stored_records values
    (1, 24288, 'performing', 1, 0, '1000.50', 2),
    (2, 24288, 'performing', 1, 0, '1000.50', 2),
    (3, 24288, 'performing', 1, 0, '1000.50', 2),
    (4, 24288, 'performing', 1, 0, '1000.50', 2),
    (1, 24289, 'performing', 1, 0, '990.50', 2),
    (2, 24289, 'watch', 1, 61, '990.50', 2),
    (4, 24289, 'performing', 1, 0, '990.50', 2),
    (1, 24290, 'watch', 1, 31, '980.50', 3),
    (2, 24290, 'default', 1, 91, '980.50', 3),
    (3, 24290, 'performing', 1, 0, '980.50', 3),
    (1, 24291, 'performing', 1, 0, '970.50', 3),
    (2, 24291, 'default', 1, 121, '970.50', 3),
    (3, 24291, 'performing', 1, 0, '970.50', 3);
