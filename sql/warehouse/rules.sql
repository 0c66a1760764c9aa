-- No rows: the rules that give a row its state and its arrears class, for this connection.
set variable watch_days = $watch_days::integer;
set variable default_days = $default_days::integer;
set variable watch_external_share = $watch_external_share::double;
set variable default_grade = $default_grade::varchar;
set variable buckets = $buckets::integer[];

-- The worst that any column says. The default grade speaks only for a row with nothing else.
create or replace temp macro state_of(reported, days, watch, external_share, defaulted, rating) as
case
    when reported = 'settled' then 'settled'::loan_state
    when reported = 'default' or days >= getvariable('default_days') or defaulted
        then 'default'::loan_state
    when reported is null and days is null and upper(rating) = upper(getvariable('default_grade'))
        then 'default'::loan_state
    when reported = 'watch' or days >= getvariable('watch_days') or watch
        or external_share > getvariable('watch_external_share')
        then 'watch'::loan_state
    else 'performing'::loan_state
end;

create or replace temp macro arrears_class_of(days) as
case
    when days <= getvariable('buckets')[1] then 0
    when days is not null then len(list_filter(getvariable('buckets'), lambda bound: days > bound))
end::tinyint;

-- All that a row says. The code that it was said in does not matter.
create or replace temp macro content_of(r) as
struct_pack(
    state := r.state, reported_state := r.reported_state, days_past_due := r.days_past_due,
    watch_flag := r.watch_flag, external_arrears_share := r.external_arrears_share,
    default_flag := r.default_flag, segment := r.segment, obligor_id := r.obligor_id,
    rating := r.rating, model := r.model, exposure := r.exposure, lgd := r.lgd,
    interest_rate := r.interest_rate, maturity_month := r.maturity_month
);
