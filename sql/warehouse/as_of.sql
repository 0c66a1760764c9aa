-- The warehouse as it stood at $last_month. These views hide the stored ones of the same names,
-- so no count can see a later delivery. In them `operation_id` and `obligor_id` are keys of `ids`,
-- which depend on the order of loading: no result may be ordered or chosen by them.
set variable last_month = $last_month::integer;

set variable names = (select coalesce(list(name order by key), []) from names);

create temp macro named(key) as getvariable('names')[key];

-- A part of the book narrows `spells`, `records` and `snapshots`, and leaves these two whole.
-- Joining on `segment_key` or `rating_key` spares spelling each name out.
create temp view all_spells as
select
    * replace (
        least(last_month, getvariable('last_month')) as last_month, named(segment) as segment,
        named(rating) as rating, named(model) as model, named(watch_code) as watch_code
    ),
    segment as segment_key, rating as rating_key, model as model_key, watch_code as watch_key
from coded_spells
where first_month <= getvariable('last_month');

create temp view all_records as
select
    * replace (
        coalesce(obligor_id, operation_id) as obligor_id, named(state_code) as state_code,
        named(segment) as segment, named(rating) as rating, named(model) as model,
        named(closing_code) as closing_code, named(origination_rating) as origination_rating,
        named(currency) as currency
    ),
    segment as segment_key, rating as rating_key, model as model_key, currency as currency_key,
    origination_rating as origination_key
from coded_records
where month <= getvariable('last_month');

create temp view spells as from all_spells;

create temp view records as from all_records;

-- The ids of at least the operations in `spells`. Those of their obligors are in `ids`.
create temp view own_ids as from ids;

create temp view snapshots as from temp.records where state <> 'settled';

create temp view months as
select * exclude (content) from warehouse.main.months where month <= getvariable('last_month');
