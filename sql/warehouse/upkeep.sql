-- No rows: notes the months' digests before a load changes any, and makes room for the operations
-- that come and go in it.
create temp table known as select month, digest, content from months;

create temp table turnover (operation_id integer, month integer, leaves boolean);
