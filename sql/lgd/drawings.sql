-- One row for each segment, part of the obligors and period, with what its defaults had undrawn a
-- year before and what they drew.
select
    segment, part, start > $last_month - 12 as later,
    count(*) as defaults,
    total(weight * size) as undrawn,
    total(weight * drawn) as drawn
from cases
inner join weights using (operation_id, start)
group by all
order by all
