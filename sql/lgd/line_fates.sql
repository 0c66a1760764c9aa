-- One row for each fate of a default, and one for each oddity. Both are names of terms.
select true as is_fate, coalesce(left_out, 'DRAWINGS') as name, count(*) as cases
from cases
group by all
union all
select false, name, count(*)
from (
    select unnest([
        if(huge, 'HUGE', null), if(mixed, 'MIXED', null),
        if(drawn < 0, 'PAID_DOWN', null), if(drawn > size, 'OVERDREW', null)
    ]) as name
    from cases
    inner join weights using (operation_id, start)
)
where name is not null
group by all
