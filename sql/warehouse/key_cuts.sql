-- One row: the keys that lie at these $shares of the records, or null if there are hardly any.
select quantile_disc(operation_id, $shares::double[]) from stored_records where rowid % 1009 = 0
