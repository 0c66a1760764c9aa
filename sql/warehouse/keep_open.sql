-- Stores the spells that reach $month, the newest, from `step`.
insert into open_spells
select
    operation_id, obligor_id, segment, state, arrears_class, rating, model, first_month, $month
from step
where present;

drop table step;
