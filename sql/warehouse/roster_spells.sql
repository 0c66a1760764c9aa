-- One row for each spell of the operations from $low to $high whose bits are set in $bits. A blank
-- name or month is 0, and a blank class of days is -1.
select
    operation_id, first_month::smallint as first_month, last_month::smallint as last_month,
    enum_code(state) as state, coalesce(days_class, -1::tinyint) as days_class,
    coalesce(forborne, false)::tinyint as forborne, coalesce(watch_key, 0) as watch_code,
    coalesce(rating_key, 0) as rating,
    coalesce(origination_month, 0)::smallint as origination_month
from all_spells
where operation_id between $low and $high and get_bit($bits::blob::bit, operation_id) = 1
