-- One row for each rating model, with the number of its spells.
select
    model,
    count(*) as spells
from spells
where model is not null
group by model
