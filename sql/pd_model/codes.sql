-- One row for each segment and code for watch. spells.sql is given them as numbers, which sort
-- and group faster than text.
select named(segment_key) as segment, named(watch_key) as watch_code, count(*) as spells
from spells
group by segment_key, watch_key
