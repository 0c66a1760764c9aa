-- No rows: a number that stands for some text in digests. Unlike hash(), MD5 is the same in every
-- version.
create macro print_of(text) as (('0x' || md5(text)[:8])::bigint % 2147483646 + 1)::integer;
