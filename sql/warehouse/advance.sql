-- Moves the spells on from $previous, the month loaded before, over the consecutive months from
-- $first to $last. A set of months is the bits of an integer: bit 2 is $first, and $previous is
-- bit 1, or bit 0 if months are missing after it. A spell is a run of adjacent bits.
--
-- `changed` gets one row for each operation and set of facts that did not hold throughout.
create or replace temp table changed as
with seen as (
    select
        * exclude (first_month), if($previous + 1 = $first, 2, 1)::bigint as flag, first_month
    from open_spells
    union all
    select
        operation_id, coalesce(obligor_id, operation_id), segment, state,
        arrears_class_of(days_past_due), rating, model, days_class_of(days_past_due),
        if(state = 'watch', state_code, null), forborne_flag, origination_month,
        4::bigint << (month - $first), month
    from coded_records
    where month between $first and $last
)

select
    * exclude (flag, first_month),
    bit_or(flag) as months,
    min(first_month) as first_month
from seen
group by all
having months <> (8::bigint << ($last - $first)) - 2;

create or replace temp table runs as
with openings as (
    select *, months >> place as rest
    from changed, range($last - $first + 3) as bits (place)
    where state <> 'settled' and ((months & ~(months << 1)) >> place) & 1 = 1
)

select
    * exclude (months, first_month, place, rest),
    if(place < 2, first_month, $first + place - 2) as first_month,
    if(place = 0, $previous, $first + place + bit_count(xor(rest, rest + 1)) - 4) as last_month
from openings;

delete from open_spells
where operation_id in (select operation_id from runs where first_month < $first);

insert into closed_spells from runs where last_month < $last;

insert into open_spells select * exclude (last_month) from runs where last_month = $last;

drop table runs;
