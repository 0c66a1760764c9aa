-- Gives every record its state under the current rules. `codes` maps each state code held.
update coded_records
set reported_state = codes.state::loan_state
from codes
where state_code = codes.code and reported_state is distinct from codes.state::loan_state;

update coded_records set state = state_of(coded_records) where state <> state_of(coded_records);
