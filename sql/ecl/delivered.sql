-- One row for each currency and origination rating on the book in $month, null for blank.
select distinct currency, origination_rating
from all_records
where month = $month and state <> 'settled'
order by all
