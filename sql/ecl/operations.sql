-- One row for each operation in the last month read, in the order of their ids.
-- The first three scenarios, when there are any, are base, optimistic and pessimistic.
select
    id as operation_id,
    segment,
    stage,
    if(exposure < 0, 0, exposure)::double as exposure,
    ecl,
    coalesce(by_scenario[1], ecl) as ecl_base,
    if($with_scenarios, coalesce(by_scenario[2], ecl), null) as ecl_optimistic,
    if($with_scenarios, coalesce(by_scenario[3], ecl), null) as ecl_pessimistic,
    ecl_uncorrected,
    state,
    rank as grade,
    first_rank as first_grade,
    age,
    lgd,
    interest_rate,
    if(stage < 3, life_months, null) as life_months,
    horizon_months,
    coalesce(sign(pd_rank), -1) as pd_source,
    flags
from losses
inner join ids on key = losses.operation_id
order by id
