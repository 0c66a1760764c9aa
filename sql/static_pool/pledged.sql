-- One row for each obligor and portfolio of `judged`, with the pools at whose start it had an
-- eligible operation there, as bits counted in years back from $cutoff.
select obligor_id, portfolio_number, bit_or(1::bigint << (($cutoff - month) // 12)) as years
from judged
inner join kinds using (kind)
where fault is null and month <= $cutoff and ($cutoff - month) % 12 = 0
group by all
order by obligor_id
