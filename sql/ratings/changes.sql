-- One row for each period and kind of change: the obligors who began the period with one code and
-- ended it with another. Periods in which nothing happened to an obligor are not visited; those who
-- stayed follow from the arrivals and departures.
--
-- Period p ends in month $origin + p * $months, so period 0 brings in the opening book. A code is
-- rank * $segments + the segment's number, so the largest is the worst operation's. Rank 0 is unrated.
with coded as (
    select
        spells.obligor_id,
        greatest(spells.first_month - $origin, 0)::integer as first_month,
        (spells.last_month - $origin)::integer as last_month,
        (
            case
                when spells.state = 'default' then $default_rank
                when $by_state then enum_code(spells.state) + 1
                else coalesce(rating_map.rank, 0)
            end * $segments + coalesce(segment_map.number, 0)
        )::integer as code
    from spells
    left join rating_map on spells.rating = rating_map.rating
    left join segment_map on spells.segment = segment_map.segment
    where spells.last_month >= $origin
),

obligors as (
    select list({'first': first_month, 'last': last_month, 'code': code}) as held
    from coded
    group by obligor_id
),

visited as (
    select
        held,
        list_sort(list_distinct(
            [(s.first + $months - 1) // $months for s in held]
            || [(s.last + $months) // $months for s in held]
        )) as periods
    from obligors
),

-- The last month seen by each period's end, and the worst code in that month, as one number.
sighted as (
    select
        periods,
        [s for s in held if s.code >= $default_rank * $segments] as defaults,
        [
            list_max([
                least(s.last, p * $months)::bigint * 1048576 + s.code
                for s in held if s.first <= p * $months
            ])
            for p in periods
        ] as sightings
    from visited
),

changes as (
    select
        defaults,
        unnest(periods) as period,
        unnest(sightings) as sighting,
        unnest(
            [0] || [
                if(sightings[i] // 1048576 = periods[i] * $months, sightings[i] % 1048576, 0)
                for i in range(1, len(periods))
            ]
        ) as from_code
    from sighted
)

select
    period,
    from_code,
    sighting % 1048576 as last_code,
    sighting // 1048576 = period * $months as present,
    len([
        s for s in defaults if s.first <= period * $months and s.last > (period - 1) * $months
    ]) > 0 as defaulted,
    count(*) as obligors
from changes
where period <= $periods
group by all
