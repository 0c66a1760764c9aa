-- No rows: gives a worker the months in `counted`, and who came and went in them, from $files.
create temp table months as from counted;

create temp table turnover as
from read_parquet($files, hive_partitioning = false) semi join counted using (month);
