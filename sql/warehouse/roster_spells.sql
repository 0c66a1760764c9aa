-- One row for each row of `roster` and each spell of its operation up to its month. A blank name or
-- month is 0, and a blank class of days is -1.
select
    place, first_month::smallint as first_month, least(last_month, month)::smallint as last_month,
    enum_code(state) as state, coalesce(days_class, -1::tinyint) as days_class,
    coalesce(forborne, false)::tinyint as forborne, coalesce(watch_key, 0) as watch_code,
    coalesce(rating_key, 0) as rating,
    coalesce(origination_month, 0)::smallint as origination_month
from all_spells
inner join roster on roster.key = all_spells.operation_id
where first_month <= month
