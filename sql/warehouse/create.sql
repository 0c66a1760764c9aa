-- The tables of a format-2 warehouse. A month is year * 12 + month - 1; month_name() spells it.
-- Text is stored once, in `ids` and `names`, and rows hold its key. The views spell it out.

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

-- One row for each warning that a load gave, in both languages.
create table load_doubts (load_id integer not null, en varchar not null, pt varchar not null);

-- One row for each id of an operation or obligor. Keys count from 1, in the order of loading.
-- This table and the next are stored in that order, and read without sorting.
create table ids (
    key integer not null,
    id varchar not null using compression uncompressed,
    print integer not null using compression uncompressed
);

-- One row for each segment, grade, model, code or currency.
create table names (key integer not null, name varchar not null, print integer not null);

-- No rows: every column that a record may have. What the state was derived from is kept, so that
-- changed rules can be applied without the files.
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

-- One row for each operation and month as delivered, settled ones included. A column joins it when
-- a file first has it, since storing a blank costs as much as storing a value.
create table stored_records (
    operation_id integer not null using compression bitpacking,
    month integer not null using compression rle,
    state loan_state not null using compression rle,
    segment integer not null using compression rle
);

-- The same rows, with every column.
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

-- One row for each operation and month in which it was on the book.
create view snapshots as
select
    operation_id, month, state, days_past_due, watch_flag, external_arrears_share, default_flag,
    segment, coalesce(obligor_id, operation_id) as obligor_id, rating, model, exposure, lgd,
    interest_rate, maturity_month
from records
where state <> 'settled';

-- Spells that reach the newest month. A new month leaves most of them as they are.
-- `arrears_class` counts from 0 along [projection] buckets. `days_class` is 0 when current, and 1
-- to 4 from 1, 31, 61 and 91 days. Both are null without days past due. `watch_code` is the bank's
-- state code, on watch only.
create table open_spells (
    operation_id integer not null using compression uncompressed,
    obligor_id integer not null using compression uncompressed,
    segment integer not null using compression uncompressed,
    state loan_state not null using compression uncompressed,
    arrears_class tinyint using compression uncompressed,
    rating integer using compression uncompressed,
    model integer using compression uncompressed,
    days_class tinyint using compression uncompressed,
    watch_code integer using compression uncompressed,
    forborne boolean using compression uncompressed,
    origination_month integer using compression uncompressed,
    first_month integer not null using compression uncompressed
);

-- Spells that ended before the newest month. A new month only appends here.
create table closed_spells (
    operation_id integer not null using compression bitpacking,
    obligor_id integer not null using compression bitpacking,
    segment integer not null using compression bitpacking,
    state loan_state not null using compression rle,
    arrears_class tinyint using compression rle,
    rating integer using compression bitpacking,
    model integer using compression bitpacking,
    days_class tinyint using compression rle,
    watch_code integer using compression rle,
    forborne boolean using compression rle,
    origination_month integer using compression bitpacking,
    first_month integer not null using compression bitpacking,
    last_month integer not null using compression rle
);

-- One row for each month loaded. Entries, exits, cures and jumps are since the month loaded
-- before it; `vanished` are the exits with no settled row, and `repeated` the rows delivered more
-- than once. `columns` lists the optional columns that hold a value. `content` stands for all that
-- its rows say. `digest`, which runs record, changes only with it, and may date from format 1.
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

-- One row for each stretch of consecutive months in which nothing about an operation changed.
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
