-- One row for each curve to default, fate and segment: the defaults from $start to $last that met
-- it. A default is a snapshot in default that follows none, or one in another state. Those up to
-- $cutoff are offered to the life table, and later ones to the backtest. Only a default that is
-- counted has a segment.
with in_view as not materialized (
    select operation_id, segment, state, first_month, last_month
    from spells
    where first_month <= $last::integer and last_month >= $start::integer
),

histories as (
    select
        *,
        state = 'default' and lag(state) over (partition by operation_id order by first_month)
            is distinct from 'default' as falls,
        $cutoff::integer between first_month and last_month as at_cutoff
    from in_view
    where operation_id in (select operation_id from in_view where state = 'default')
),

operations as (
    select
        operation_id,
        arg_min(state, first_month) as first_state,
        arg_min(segment, first_month) as first_segment,
        min(first_month) filter (state = 'watch') as first_watch,
        arg_min(segment, first_month) filter (state = 'watch') as watch_segment,
        min(first_month) filter (falls) as first_default,
        min(first_month) filter (falls and first_month > $cutoff::integer) as next_default,
        min(state) filter (at_cutoff) as cutoff_state,
        min(segment) filter (at_cutoff) as cutoff_segment
    from histories
    group by operation_id
),

fates as (
    select
        origin || '_to_default' as curve,
        first_month > $cutoff::integer as observed,
        case
            when observed and cutoff_state is null then 'absent'
            when first_state <> 'performing' then 'first_' || first_state::varchar
            when first_month > if(observed, next_default, first_default) then 'repeated'
            when observed and cutoff_state::varchar <> origin then 'other_state'
            when observed then 'backtest'
            when origin = 'performing' or first_watch < first_default then 'life_table'
            else 'no_watch'
        end as fate,
        case fate
            when 'backtest' then cutoff_segment
            when 'life_table' then if(origin = 'watch', watch_segment, first_segment)
            else ''
        end as counted_in
    from histories
    join operations using (operation_id)
    cross join (values ('performing'), ('watch')) as origins (origin)
    where falls
)

select curve, fate, counted_in as segment, count(*) as defaults
from fates
group by all;
