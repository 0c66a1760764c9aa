-- No rows: the rules that give a row its state, for this connection.
set variable watch_days = $watch_days::integer;
set variable default_days = $default_days::integer;
set variable watch_external_share = $watch_external_share::double;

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
