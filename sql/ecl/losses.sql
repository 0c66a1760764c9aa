-- One row for each staged operation, with its expected loss.
--
-- A profile's `pds` is `runs` runs of `span` monthly marginal PDs, end to end: one for each
-- scenario, or for a curve the PDs used, the estimate's and the final curve's. Each loss is one
-- dot product within its row, so it cannot depend on the order in which threads add.
create or replace temp table losses as
with priced as (
    select
        staged.*,
        pds,
        runs,
        span,
        profiles.flags[(horizon_months + 11) // 12] as pd_flags,
        if(lgd < 0, 0, lgd) * if(exposure < 0, 0, exposure)::double as at_stake,
        -ln(1 + interest_rate) / 12 as monthly_discount,
        if($linear, 1 / life_months, 0) as run_off,
        list_transform(
            range(1, coalesce(horizon_months, 0) + 1),
            lambda m: exp(m * monthly_discount) * (1 - (m - 1) * run_off)
        ) as factors
    from staged
    left join profiles using (pd_rank, pd_segment, pd_watch, pd_age, pd_long)
),

measured as (
    select
        *,
        list_transform(
            range(runs),
            lambda run: list_dot_product(pds[run * span + 1:run * span + horizon_months], factors)
        ) as rates
    from priced
)

select
    * exclude (
        pd_segment, pd_watch, pd_age, pd_long, pds, runs, span, pd_flags, at_stake,
        monthly_discount, run_off, factors, rates, life_assumed, life_capped
    ),
    if(pd_rank > 0, list_transform(rates, lambda rate: at_stake * rate), null) as by_scenario,
    at_stake * case
        when stage = 3 then 1
        when pd_rank > 0 then list_dot_product(rates, $weights::double[])
        else rates[1]
    end as ecl,
    if(pd_rank = 0, at_stake * rates[2], ecl) as ecl_uncorrected,
    if(pd_rank = 0, at_stake * rates[3], ecl) as ecl_if_lowered,
    coalesce(pd_flags, 0)
    | if(exposure is null, $no_exposure, 0)
    | if(lgd is null, $no_lgd, 0)
    | if(exposure < 0, $credit_balance, 0)
    | if(stage < 3 and life_assumed, $life_assumed, 0)
    | if(stage < 3 and life_capped, $life_capped, 0) as flags
from measured;

drop table staged
