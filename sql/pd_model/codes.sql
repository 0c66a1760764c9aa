-- One row for each segment and code for watch. counts.sql is given them as numbers, which sort
-- and group faster than text.
select segment, watch_code, count(*) as spells from spells group by all
