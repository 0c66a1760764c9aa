-- The warehouse as it stood at $last_month. These views hide the stored ones of the same names,
-- so no count can see a later delivery.
set variable last_month = $last_month::integer;

create temp view spells as
select * replace (least(last_month, getvariable('last_month')) as last_month)
from warehouse.main.spells
where first_month <= getvariable('last_month');

create temp view snapshots as
from warehouse.main.snapshots where month <= getvariable('last_month');

create temp view months as
from warehouse.main.months where month <= getvariable('last_month');
