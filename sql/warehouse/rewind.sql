-- Takes the spells back to how they stood at $month, and forgets the later months' totals.
delete from open_spells where first_month > $month;

insert into open_spells
select * exclude (last_month) from closed_spells where $month between first_month and last_month;

delete from closed_spells where last_month >= $month;

delete from turnover where month > $month;

delete from months where month > $month;
