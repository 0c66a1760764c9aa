-- Adds one row to `loads`, and one to `load_months` for each month of the file.
insert into loads
select
    coalesce(max(load_id), 0) + 1, $file, $sha256, list_sum($rows::bigint[]), $added, 0,
    $loaded_at, $reading
from loads;

insert into load_months
select (select max(load_id) from loads), unnest($months::integer[]), unnest($rows::bigint[]), false;
