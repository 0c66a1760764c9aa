-- One row for each operation of `judged`.
select
    operations.id as operation_id, obligors.id as obligor_id,
    segment, purpose, portfolio, rating, model, exposure::double as exposure, fault
from judged
inner join kinds using (kind)
inner join own_ids as operations on operations.key = judged.operation_id
inner join ids as obligors on obligors.key = judged.obligor_id
order by operations.id
