-- One row for each spell, with its months.
select operation_id, first_month::smallint as first_month, last_month::smallint as last_month
from spells
