-- One row for each month read, with its totals, and for the last the maturities that the
-- expected loss cannot use.
with maturities as (
    select
        month,
        count(*) filter (maturity_month is null) as blank_maturities,
        count(*) filter (maturity_month <= month) as past_maturities
    from snapshots
    where month = $last_month
    group by month
)

select * exclude (digest) replace (exposure::double as exposure)
from months
left join maturities using (month)
order by month;
