-- No rows: the macros of by_bits.sql, for a book of several shards.
create temp macro marked(keys) as null;

create temp macro is_among(one, keys) as one in (select key from query_table(keys));
