-- A format-1 warehouse, with loans.csv loaded. Never edit it.
create type loan_state as enum ('performing', 'watch', 'default', 'settled');
create macro month_name(month) as printf('%04d-%02d', month // 12, month % 12 + 1);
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
create table records (
    operation_id varchar not null using compression zstd,
    month integer not null,
    state loan_state not null,
    state_code varchar,
    reported_state loan_state,
    days_past_due integer,
    watch_flag boolean,
    external_arrears_share double,
    default_flag boolean,
    segment varchar not null,
    obligor_id varchar using compression zstd,
    rating varchar,
    model varchar,
    exposure decimal(18, 2),
    lgd double,
    interest_rate double,
    maturity_month integer
);
create view snapshots as
select * exclude (state_code, reported_state)
    replace (coalesce(obligor_id, operation_id) as obligor_id)
from records
where state <> 'settled';
create table closed_spells (
    operation_id varchar not null using compression zstd,
    obligor_id varchar not null using compression zstd,
    segment varchar not null,
    state loan_state not null,
    arrears_class tinyint,
    rating varchar,
    model varchar,
    first_month integer not null,
    last_month integer not null
);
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
    digest varchar not null
);
create table open_spells (
    operation_id varchar not null using compression zstd,
    obligor_id varchar not null using compression zstd,
    segment varchar not null,
    state loan_state not null,
    arrears_class tinyint,
    rating varchar,
    model varchar,
    first_month integer not null
);
create view spells as
from closed_spells
union all
select *, (select max(month) from months) from open_spells;
insert into about values
    ('format', '1'),
    ('rules', '{"buckets": [30, 60, 90, 120], "default": [], "default_days": 91, "default_grade": "D", "performing": [], "settled": [], "watch": [], "watch_days": 31, "watch_external_share": 0.1}');
insert into loads values
    (1, 'loans.csv', '046e2e94ccfddd5cfaad16e55e26284846388228381deac6bc990b990b90fbe7', 13, 13, 0, '2026-12-21 16:28:29.050583', '{"headers": ["NUM", "month", "days_past_due", "segment", "rating", "exposure"], "columns": {"operation_id": 0, "month": 1, "days_past_due": 2, "segment": 3, "rating": 4, "exposure": 5}, "relied_on": {}, "meaning": {"percent": [], "layout": "monthly", "history_end": null}, "file_month": null}');
insert into load_months values
    (1, 24288, 4, 'false'),
    (1, 24289, 3, 'false'),
    (1, 24290, 3, 'false'),
    (1, 24291, 3, 'false');
insert into records values
    ('007', 24288, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'A', null, '1000.50', null, null, null),
    ('7', 24288, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'A', null, '1000.50', null, null, null),
    ('8', 24288, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'A', null, '1000.50', null, null, null),
    ('9', 24288, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'A', null, '1000.50', null, null, null),
    ('007', 24289, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'A', null, '990.50', null, null, null),
    ('7', 24289, 'watch', null, null, 61, null, null, null, 'Habitação', null, 'A', null, '990.50', null, null, null),
    ('9', 24289, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'A', null, '990.50', null, null, null),
    ('007', 24290, 'watch', null, null, 31, null, null, null, 'Habitação', null, 'B', null, '980.50', null, null, null),
    ('7', 24290, 'default', null, null, 91, null, null, null, 'Habitação', null, 'B', null, '980.50', null, null, null),
    ('8', 24290, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'B', null, '980.50', null, null, null),
    ('007', 24291, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'B', null, '970.50', null, null, null),
    ('7', 24291, 'default', null, null, 121, null, null, null, 'Habitação', null, 'B', null, '970.50', null, null, null),
    ('8', 24291, 'performing', null, null, 0, null, null, null, 'Habitação', null, 'B', null, '970.50', null, null, null);
insert into closed_spells values
    ('007', '007', 'Habitação', 'performing', 0, 'A', null, 24288, 24289),
    ('7', 7, 'Habitação', 'performing', 0, 'A', null, 24288, 24288),
    ('8', 8, 'Habitação', 'performing', 0, 'A', null, 24288, 24288),
    ('9', 9, 'Habitação', 'performing', 0, 'A', null, 24288, 24289),
    ('7', 7, 'Habitação', 'watch', 2, 'A', null, 24289, 24289),
    ('7', 7, 'Habitação', 'default', 3, 'B', null, 24290, 24290),
    ('007', '007', 'Habitação', 'watch', 1, 'B', null, 24290, 24290);
insert into open_spells values
    ('8', 8, 'Habitação', 'performing', 0, 'B', null, 24290),
    ('007', '007', 'Habitação', 'performing', 0, 'B', null, 24291),
    ('7', 7, 'Habitação', 'default', 4, 'B', null, 24291);
insert into months values
    (24288, 4, 4, 0, 0, 0, '4002.00', null, null, null, null, null, 0, 0, 0, '[days_past_due, rating, exposure]', '19406345534166292845'),
    (24289, 3, 2, 1, 0, 0, '2971.50', 0, 1, 1, 0, 1, 0, 0, 0, '[days_past_due, rating, exposure]', '32156202556931691292'),
    (24290, 3, 1, 1, 1, 0, '2941.50', 1, 1, 1, 0, 0, 0, 0, 0, '[days_past_due, rating, exposure]', '31050491379556960906'),
    (24291, 3, 2, 0, 1, 0, '2911.50', 0, 0, 0, 0, 0, 0, 0, 0, '[days_past_due, rating, exposure]', '31043689790028078478');
