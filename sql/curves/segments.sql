-- One row for each segment with a snapshot from $start to $cutoff, in the universe or not.
select named(segment_key) as segment, count(*) as spells
from spells
where first_month <= $cutoff::integer and last_month >= $start::integer
group by segment_key;
