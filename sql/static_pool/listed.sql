-- One row for each operation of `judged` at $cutoff and in $last_month.
select
    month_name(month) as month, operations.id as operation_id, obligors.id as obligor_id,
    segment, purpose, portfolio, rating, model, exposure::double as exposure, fault
from judged
inner join ids as operations on operations.key = judged.operation_id
inner join ids as obligors on obligors.key = judged.obligor_id
where judged.month in ($cutoff, $last_month)
order by judged.month, operations.id;
