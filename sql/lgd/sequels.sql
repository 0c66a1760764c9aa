-- One row for each segment, part and month in which workouts ended (lag 0), and for each later
-- delivery at which a cured one defaulted again or a closed one paid. Leaves `sequels`.
create temp table sequels as
with endings as (
    select
        operation_id, start, segment, part, weight, discount, outcome = 'cured' as cured,
        month + $step as ended, moves.cured + closed as amount
    from moves
    qualify month = max(month) over (partition by operation_id, start)
        and counted and outcome <> 'open'
)

select *, ended as month from endings
union all by name
select endings.* replace (history.recovered as amount), history.month
from endings
inner join history using (operation_id, start)
where not cured and history.month > ended and history.recovered <> 0
union all by name
select endings.* replace (coalesce(again.size, amount) as amount), again.start as month
from endings
inner join cases as own using (operation_id, start)
inner join cases as again on again.operation_id = own.operation_id and again.start = own.next_start
where cured and again.currency is not distinct from own.currency;

select
    segment, part, cured, ended, (month - ended) // $step as lag,
    count(*) as defaults,
    total(weight * amount * pow(discount, month - ended)) as amount
from sequels
where month - ended <= $longest
group by all
order by all
