-- Adds one row to `loads` for each table in `logged`, and one to `load_months` for each of its months.
create or replace temp table numbered_loads as
select *, place + (select coalesce(max(load_id), 0) from loads) as load_id from logged;

insert into loads
select load_id, file, sha256, list_sum(rows), added, 0, loaded_at, reading
from numbered_loads
order by load_id;

insert into load_months
select load_id, unnest(months), unnest(rows), false from numbered_loads;
