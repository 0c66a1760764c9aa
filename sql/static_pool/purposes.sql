-- One row for each operation on the book in $month, with its driver $purpose.
select operation_id as key, drivers[$purpose::varchar] as purpose from snapshots where month = $month
