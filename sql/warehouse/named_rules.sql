-- No rows: the part of the rules that speaks of names, to be set again when there are new ones.
set variable closing_default = $closing_default::integer[];

set variable default_grades = (
    select coalesce(list(key), [])
    from names
    where list_contains($default_grades::varchar[], upper(name))
);
