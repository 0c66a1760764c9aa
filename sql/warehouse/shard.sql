-- Gives a worker what a count expects of the warehouse, over one shard's $files.
create type loan_state as enum ('performing', 'watch', 'default', 'settled');

create table spells as
select * replace (state::loan_state as state)
from read_parquet($files, hive_partitioning = false);
