-- One row for each staged operation, with its expected loss.
--
-- A profile's `pds` is several runs of `span` monthly marginal PDs, end to end: one for each
-- scenario, or for a curve the PDs used, the estimate's and the final curve's. Each loss is one
-- dot product within its row, so it cannot depend on the order in which threads add.
create or replace temp table losses as
with priced as (
    select
        staged.*,
        pds,
        span,
        profiles.flags[(months + 11) // 12] as pd_flags,
        lgd * greatest(exposure, 0)::double * if(exposure is null, null, 1) as at_stake,
        -ln(1 + interest_rate) / 12 as monthly_discount,
        if($linear, 1 / life, 0) as run_off,
        list_transform(
            range(1, coalesce(months, 0) + 1),
            lambda m: exp(m * monthly_discount) * (1 - (m - 1) * run_off)
        ) as factors
    from staged
    left join profiles using (pd_rank, pd_segment, pd_watch, pd_age, pd_long)
),

measured as (
    select
        *,
        list_transform(
            range(len(pds) // span),
            lambda run: at_stake * list_dot_product(pds[run * span + 1:run * span + months], factors)
        ) as by_run
    from priced
)

select
    * exclude (
        pd_segment, pd_watch, pd_age, pd_long, pds, span, pd_flags, at_stake, monthly_discount,
        run_off, factors, by_run, life_assumed, life_capped
    ),
    if(pd_rank > 0 and at_stake is not null, by_run, null) as by_scenario,
    case
        when stage = 3 or at_stake is null then at_stake
        when pd_rank > 0 then list_dot_product(by_run, $weights::double[])
        else by_run[1]
    end as ecl,
    if(pd_rank = 0, by_run[2], ecl) as ecl_uncorrected,
    if(pd_rank = 0, by_run[3], ecl) as ecl_if_lowered,
    coalesce(pd_flags, 0)
    | if(exposure is null, $no_exposure, 0)
    | if(lgd is null, $no_lgd, 0)
    | if(exposure < 0, $credit_balance, 0)
    | if(stage < 3 and life_assumed, $life_assumed, 0)
    | if(stage < 3 and life_capped, $life_capped, 0) as flags
from measured;

drop table staged
