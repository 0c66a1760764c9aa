-- Gives every record the state that its code now stands for. `codes` maps each code held.
update stored_records
set reported_state = codes.state::loan_state
from codes
where state_code = codes.code and reported_state is distinct from codes.state::loan_state;
