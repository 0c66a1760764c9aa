-- Takes the spells back to how they stood at $month, and forgets the later months' totals.
-- `step` then has one row for each operation on the book in that month, with its open spell.
create or replace temp table step as
select
    spell.operation_id, spell.obligor_id, spell.segment, spell.state, spell.arrears_class,
    spell.rating, spell.model, spell.first_month, record.days_past_due, true as present
from spells as spell
join records as record using (operation_id)
where $month between spell.first_month and spell.last_month and record.month = $month;

delete from closed_spells where last_month >= $month;

delete from open_spells;

delete from months where month > $month;
