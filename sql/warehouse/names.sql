-- One row for each name, in the order of their keys.
select name from names order by key
