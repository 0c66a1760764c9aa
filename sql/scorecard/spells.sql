-- One row for each spell: whose it is, when it starts, and whether it is in default.
select
    operation_id, obligor_id, first_month::smallint as first_month,
    state = 'default'::loan_state as in_default
from spells
