-- Gives every record its state under the current rules. `codes` maps each state code held.
update records
set
    reported_state = codes.state::loan_state,
    state = state_of(
        codes.state::loan_state, days_past_due, watch_flag, external_arrears_share, default_flag,
        rating
    )
from codes
where records.state_code = codes.code
    and records.reported_state is distinct from codes.state::loan_state;

update records
set state = state_of(
    reported_state, days_past_due, watch_flag, external_arrears_share, default_flag, rating
)
where state <> state_of(
    reported_state, days_past_due, watch_flag, external_arrears_share, default_flag, rating
);
