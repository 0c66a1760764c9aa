-- No rows: what the SQL of a load has in common, for this connection.

-- The state at a place among the states, from 0. This is several times as fast as a cast.
create or replace temp macro state_at(place) as
case place
    when 0 then 'performing'::loan_state
    when 1 then 'watch'::loan_state
    when 2 then 'default'::loan_state
    else 'settled'::loan_state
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
