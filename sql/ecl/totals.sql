-- One row for each segment, stage, source of PDs and set of flags.
-- Money is added as DECIMAL, whose sum is the same in any order.
select
    segment,
    stage,
    coalesce(pd_rank = 0, false) as on_curves,
    flags,
    count(*) as operations,
    coalesce(sum(exposure) filter (exposure > 0), 0) as exposure,
    coalesce(sum(losses.exposure) filter (losses.exposure < 0), 0) as credit_balances,
    sum(ecl::decimal(38, 9)) as ecl,
    sum(ecl_uncorrected::decimal(38, 9)) filter (pd_rank = 0) as ecl_uncorrected,
    sum(ecl_if_lowered::decimal(38, 9)) filter (pd_rank = 0) as ecl_if_lowered
from losses
group by all
order by all
