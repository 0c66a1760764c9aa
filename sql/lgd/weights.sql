-- No rows: leaves `weights`, with one row for each default of `cases` that is not left out.
create temp table weights as
select
    operation_id, start, mixed, size > cap as huge,
    least(size, cap)::double / size::double * peers / total as weight
from cases
inner join caps on caps.segment = cases.segment and caps.currency = coalesce(cases.currency, '')
where left_out is null;
