-- One row for each scenario, by its position from 1, segment and stage.
-- An operation whose PDs do not come from the scenarios has the same loss in all of them.
select
    position,
    segment,
    stage,
    sum(coalesce(by_scenario[position], ecl)::decimal(38, 9)) as ecl
from losses, range(1, $scenarios + 1) as scenarios (position)
group by all
order by all
