-- One row for each currency and origination rating on the book in $month, null for blank.
select distinct currency, origination_rating
from snapshots
where month = $month
order by all
