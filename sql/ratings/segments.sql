-- One row for each segment, with the number of its spells.
select
    segment,
    count(*) as spells
from spells
group by segment
