-- One row for each warning of a load that still stands, with the last of its months.
select file, max(month), en, pt
from load_doubts
inner join loads using (load_id)
inner join load_months using (load_id)
where not replaced
group by load_id, file, en, pt
order by load_id, en
