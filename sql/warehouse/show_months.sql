-- One row for each month loaded, with its operations by state.
select month_name(month) as month, operations, performing, watch, "default"
from months
where months.month <= $last_month
order by months.month;
