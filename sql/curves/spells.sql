-- One row for each spell with a month from $start to $last, cut at both. A segment that is new
-- after the cut-off has the code -1.
with codes as (select key, code::smallint as code from segment_codes join names on name = segment)

select
    operation_id,
    greatest(first_month, $start::integer)::smallint as first_month,
    least(last_month, $last::integer)::smallint as last_month,
    enum_code(state) as state,
    coalesce(code, -1::smallint) as segment
from spells
left join codes on key = segment_key
where first_month <= $last::integer and last_month >= $start::integer
