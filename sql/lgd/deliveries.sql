-- One row for each month read: its operations in default, and whether any row has a recovery.
select month, "default" as defaults, list_contains(columns, 'recovered') as delivered
from months
order by month
