-- No rows: the rules that give a row its state and its arrears class, for this connection.
set variable watch_days = $watch_days::integer;
set variable default_days = $default_days::integer;
set variable watch_external_share = $watch_external_share::double;
set variable buckets = $buckets::integer[];

-- The worst that any column of row `r` says. A default grade speaks only for a row with nothing
-- else. The lists of keys are those of named_rules.sql.
create or replace temp macro state_of(r) as
case
    when list_contains(getvariable('closing_default'), r.closing_code) then 'default'::loan_state
    when r.reported_state = 'settled' or r.closing_code is not null then 'settled'::loan_state
    when r.reported_state = 'default' or r.default_flag
        or r.days_past_due >= getvariable('default_days') then 'default'::loan_state
    when r.reported_state is null and r.days_past_due is null
        and list_contains(getvariable('default_grades'), r.rating) then 'default'::loan_state
    when r.reported_state = 'watch' or r.watch_flag or r.forborne_flag
        or r.days_past_due >= getvariable('watch_days')
        or r.external_arrears_share > getvariable('watch_external_share') then 'watch'::loan_state
    else 'performing'::loan_state
end;

create or replace temp macro arrears_class_of(days) as
case
    when days <= getvariable('buckets')[1] then 0
    when days is not null then len(list_filter(getvariable('buckets'), lambda bound: days > bound))
end::tinyint;

create or replace temp macro days_class_of(days) as
case when days = 0 then 0 when days > 0 then least((days + 29) // 30, 4) end::tinyint;

-- All that a row says. The codes that it was said in do not matter.
create or replace temp macro content_of(r) as
struct_pack(
    state := r.state, reported_state := r.reported_state, days_past_due := r.days_past_due,
    watch_flag := r.watch_flag, external_arrears_share := r.external_arrears_share,
    default_flag := r.default_flag, segment := r.segment, obligor_id := r.obligor_id,
    rating := r.rating, model := r.model, exposure := r.exposure, lgd := r.lgd,
    interest_rate := r.interest_rate, maturity_month := r.maturity_month,
    origination_month := r.origination_month, origination_rating := r.origination_rating,
    forborne_flag := r.forborne_flag, credit_limit := r.credit_limit, undrawn := r.undrawn,
    recovered := r.recovered, written_off := r.written_off, currency := r.currency,
    drivers := r.drivers
);

-- One column's part in a row's print. A blank adds nothing, and a zero something.
create or replace temp macro part(factor, value) as coalesce(factor * (value::bigint + 7), 0);

create or replace temp macro cents(amount) as (amount::double * 100)::bigint % 2147483647;

create or replace temp macro name_print(key) as getvariable('name_prints')[key];

-- The same content as a number under 2^31, by arithmetic that no version of DuckDB can change.
create or replace temp macro print_of_row(r, obligor) as
(
    part(1000003, enum_code(r.state)) + part(1299709, enum_code(r.reported_state))
    + part(1583539, r.days_past_due) + part(1870667, r.watch_flag)
    + part(2160553, r.external_arrears_share * 1e10) + part(2454587, r.default_flag)
    + part(2750159, name_print(r.segment)) + part(3047767, obligor)
    + part(3346601, name_print(r.rating)) + part(3648923, name_print(r.model))
    + part(3951161, cents(r.exposure)) + part(4256233, r.lgd * 1e10)
    + part(4562693, r.interest_rate * 1e9) + part(4869863, r.maturity_month)
    + part(5178049, r.origination_month) + part(5487701, name_print(r.origination_rating))
    + part(5800079, r.forborne_flag) + part(6113363, cents(r.credit_limit))
    + part(6426919, cents(r.undrawn)) + part(6741841, cents(r.recovered))
    + part(7055329, cents(r.written_off)) + part(7368787, name_print(r.currency))
    + case when r.drivers is null then 0 else print_of(
        array_to_string(list_transform(
            map_entries(r.drivers), lambda entry: entry.key || '=' || coalesce(entry.value, '')
        ), ';')
    ) end
) % 2147483647;
