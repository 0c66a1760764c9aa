-- One row for each spell, with its class. Without days past due it is `by_state`. An unknown month
-- of origination is 0.
select
    operation_id, first_month::smallint as first_month, last_month::smallint as last_month,
    coalesce(origination_month, 0)::smallint as origination_month,
    coalesce(
        arrears_class,
        case state
            when 'default'::loan_state then $default_class
            when 'watch'::loan_state then $watch_class
            else 0
        end
    )::tinyint as class,
    (arrears_class is null)::tinyint as by_state,
    (state = 'default'::loan_state)::tinyint as in_default
from spells
