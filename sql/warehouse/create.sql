-- The tables of a format-1 warehouse. A month is year * 12 + month - 1; month_name() spells it.
-- Ids hardly repeat within a month, so zstd stores them smaller and sooner than a dictionary.

-- Ordered from best to worst, so max() is the worse state. Settled rows count as absent.
create type loan_state as enum ('performing', 'watch', 'default', 'settled');

create macro month_name(month) as printf('%04d-%02d', month // 12, month % 12 + 1);

-- One row for each fact about the warehouse itself: its format version and its state rules.
create table about (key varchar not null, value varchar not null);

-- One row for each file loaded. `reading` is JSON: how its headers and formats were understood.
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

-- One row for each month in each file loaded; `replaced` once a restatement has superseded it.
create table load_months (
    load_id integer not null,
    month integer not null,
    rows bigint not null,
    replaced boolean not null
);

-- One row for each operation and month as delivered, settled ones included. What the state was
-- derived from is kept, so that changed rules can be applied without the files.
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

-- One row for each operation and month in which it was on the book.
create view snapshots as
select * exclude (state_code, reported_state)
    replace (coalesce(obligor_id, operation_id) as obligor_id)
from records
where state <> 'settled';

-- Spells that ended before the newest month. A new month only appends here.
-- `arrears_class` counts from 0 along [projection] buckets, and is null without days past due.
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

-- One row for each month loaded. Entries, exits, cures and jumps are since the month loaded
-- before it; `vanished` are the exits with no settled row, and `repeated` the rows delivered more
-- than once. `digest` stands for the month's content, and `columns` lists the optional columns
-- that hold a value.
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

-- Spells that reach the newest month. A new month leaves most of them as they are.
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

-- One row for each stretch of consecutive months in which nothing about an operation changed.
create view spells as
from closed_spells
union all
select *, (select max(month) from months) from open_spells;
