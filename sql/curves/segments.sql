-- One row for each segment with a snapshot from $start to $cutoff, in the universe or not.
select segment, count(*) as spells
from spells
where first_month <= $cutoff::integer and last_month >= $start::integer
group by segment;
