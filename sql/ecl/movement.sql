-- One row for each segment and pair of stages, at the preceding cut-off and at this one.
-- A null stage means not on the book. An operation counts in the latest segment that it had.
select
    coalesce(closing.segment, opening.segment) as segment,
    opening.stage as from_stage,
    closing.stage as to_stage,
    (opening.ecl is null) <> (closing.ecl is null) as measured_once,
    count(*) as operations,
    coalesce(sum(opening.ecl::decimal(38, 9)), 0) as opening,
    coalesce(sum(closing.ecl::decimal(38, 9)), 0) as closing
from losses as closing
full join opening using (operation_id)
group by all
order by all
