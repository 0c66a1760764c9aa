-- One row for each rating as delivered, null for blank, with the operation-months that carry it
-- outside default.
select
    named(rating_key) as rating,
    sum(if(state = 'default'::loan_state, 0, last_month - first_month + 1)) as operation_months
from spells
group by rating_key
