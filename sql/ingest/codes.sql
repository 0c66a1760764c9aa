-- One row for each state code and closing code held. `alone` if some row has nothing else to go by.
select key, name, closing, alone
from (
    select
        state_code as key, false as closing,
        bool_or(days_past_due is null) as alone
    from coded_records
    where closing_code is null
    group by state_code
    union all
    select distinct closing_code, true, true from coded_records
)
inner join names using (key)
order by name
