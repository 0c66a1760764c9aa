-- One row for each month from $first on in which the keys from $low on and before $high owe anything
-- known, with its exact sum.
select month, sum(exposure) as exposure
from coded_records
where month >= $first and operation_id >= $low and operation_id < $high and state <> 'settled'
group by month
having count(exposure) > 0
