-- One row for each spell of the operations in `wanted`. A blank name or month is 0, and a blank
-- class of days is -1.
set variable wanted = marked('wanted');

select
    operation_id, first_month::smallint as first_month, last_month::smallint as last_month,
    enum_code(state) as state, coalesce(days_class, -1::tinyint) as days_class,
    coalesce(forborne, false)::tinyint as forborne, coalesce(watch_key, 0) as watch_code,
    coalesce(rating_key, 0) as rating,
    coalesce(origination_month, 0)::smallint as origination_month
from all_spells
where is_among(operation_id, 'wanted')
