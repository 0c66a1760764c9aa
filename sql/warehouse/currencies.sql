-- One row for each month from $first on and each currency on the whole book then, null for blank.
select distinct month, currency from all_records where month >= $first and state <> 'settled'
