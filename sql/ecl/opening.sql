-- One row for each operation of the preceding cut-off: all that is kept of its losses
-- while this cut-off's take their place.
create temp table opening as
select
    operation_id,
    segment,
    stage,
    ecl
from losses;

drop table losses
