-- One row for each segment, with the number of its spells.
select
    named(segment_key) as segment,
    count(*) as spells
from spells
group by segment_key
