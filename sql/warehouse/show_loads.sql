-- One row for each file loaded: the log of loads. Times are UTC.
select
    load_id, file, sha256, loads.rows, added, removed,
    strftime(loaded_at, '%Y-%m-%dT%H:%M:%SZ') as loaded_at,
    month_name(min(month)) as first_month,
    month_name(max(month)) as last_month,
    count(*) filter (replaced) as months_replaced_since
from loads
join load_months using (load_id)
group by load_id, file, sha256, loads.rows, added, removed, loads.loaded_at
having min(month) <= $last_month
order by load_id;
