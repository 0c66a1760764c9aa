-- No rows: `is_among(key, 'T')` tests a bit for each key of table T, after `set variable T =
-- marked('T')`. That takes under half the time of a join, but DuckDB copies all the bits for each
-- 2,048 rows, so a large book uses by_join.sql.
set variable keys = (select coalesce(max(key), 0) from ids);

create temp macro marked(keys) as (
    select {'low': min(key), 'high': max(key), 'bits': bitstring_agg(key, 0, getvariable('keys'))}
    from query_table(keys)
);

-- The least and greatest narrow the scan itself.
create temp macro is_among(one, keys) as
one between getvariable(keys).low and getvariable(keys).high
    and get_bit(getvariable(keys).bits, one) = 1;
