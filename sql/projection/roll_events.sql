-- One row for each kind of step between spells: operations last seen in `from_class` in month
-- `last_seen` and next seen in `to_class` in month `next_seen`. An entry has no `last_seen`, and
-- an operation's final spell no `next_seen`. Stocks, rolls and exits up to any month follow.
-- `defaults` are the steps that lead into the state of default from outside it. `born` is the month
-- that ages count from: the origination first reported, or else the entry. The opening book's may
-- be unknown.
with classed as (
    -- Without days past due, the state gives the class.
    select
        operation_id,
        first_month,
        last_month,
        origination_month,
        coalesce(
            arrears_class,
            case state
                when 'default' then $default_class
                when 'watch' then $watch_class
                else 0
            end
        )::tinyint as class,
        arrears_class is null as by_state,
        state = 'default' as in_default
    from spells
),

linked as (
    select
        * exclude (operation_id, origination_month),
        first_value(first_month) over life as first_seen,
        first_value(origination_month) over life as granted,
        lag(first_month) over life is null as is_entry,
        lead(first_month) over life as next_seen,
        lead(class) over life as to_class,
        lead(in_default) over life and not in_default as falls
    from classed
    window life as (partition by operation_id order by first_month)
),

-- Small enough to read twice.
grouped as materialized (
    select
        case when is_entry then first_month end as entered,
        last_month,
        class,
        next_seen,
        to_class,
        case
            when granted is not null then greatest(least(granted, first_seen), $first_month - 360)
            when first_seen > $first_month then first_seen
        end as born,
        count(*) as operations,
        count(*) filter (falls) as falls,
        count(*) filter (in_default) as in_default,
        sum(case when by_state then last_month - first_month + 1 else 0 end) as months_by_state
    from linked
    group by all
)

select
    last_month as last_seen,
    class as from_class,
    next_seen,
    to_class,
    sum(operations) as operations,
    sum(months_by_state) as months_by_state,
    sum(falls) as defaults,
    born
from grouped
group by all
union all
select null, null, entered, class, sum(operations), 0, sum(in_default), born
from grouped
where entered is not null
group by entered, class, born
