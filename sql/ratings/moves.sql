-- One row for each pool of periods and pair of codes: the obligors who began one of those periods
-- with the first code and ended it with the second. With a null to_code, all who began so.
--
-- A code is rank * $segments + the segment's number, so the largest is the worst operation's.
-- A set of periods is the bits of an integer, so a spell costs the same however long it is.
with flags as (
    select pool, opens, closes, number // 127 as word, 1::hugeint << (number % 127) as flag
    from periods
),

bounds as (
    select
        month::integer as month,
        word::integer as word,
        bit_or(if(opens < month, flag, 0)) as opened_before,
        bit_or(if(opens <= month, flag, 0)) as opened_by,
        bit_or(if(closes < month, flag, 0)) as closed_before,
        bit_or(if(closes <= month, flag, 0)) as closed_by
    from range($first_month, $last_month + 1) as calendar (month), flags
    group by all
),

coded as not materialized (
    select
        obligor_id,
        since.word,
        case
            when state = 'default' then $default_rank::integer
            when $by_state then if(state = 'watch', 2, 1)
            else rating_map.rank::integer
        end as place,
        place * $segments::integer + coalesce(segment_map.number::integer, 0) as code,
        xor(till.opened_by, since.opened_before) as starts,
        xor(till.closed_by, since.closed_before) as ends,
        xor(till.opened_before, since.closed_before) as touches
    from spells
    left join bounds as since on first_month = since.month
    left join bounds as till on last_month = till.month and since.word = till.word
    left join rating_map using (rating)
    left join segment_map using (segment)
),

held as (
    select
        obligor_id, word, code, bit_or(starts) as starts,
        bit_or(if($absorbing and place = $default_rank::integer, touches, ends)) as ends
    from coded
    where code is not null
    group by all
    union all
    -- Code 0 yields to any grade at the end, so it is left to those who defaulted and went.
    select obligor_id, word, 0, 0, bit_or(touches)
    from coded
    where not $absorbing and place = $default_rank
    group by obligor_id, word
),

worst as (
    select
        obligor_id, word, code,
        starts & ~coalesce(bit_or(starts) over worse, 0) as starts,
        ends & ~coalesce(bit_or(ends) over worse, 0) as ends
    from held
    window worse as (
        partition by obligor_id, word order by code desc
        rows between unbounded preceding and 1 preceding
    )
),

moves as not materialized (
    select word, began.code as from_code, ended.code as to_code, began.starts & ended.ends as held
    from worst as began
    inner join worst as ended using (obligor_id, word)
    where held <> 0
    union all
    select word, code, null, starts from worst
),

-- With many pools it pays to gather like obligors before trying each pool on them.
patterns as (
    select *, count(*) as obligors from moves where $many_pools group by all
    union all
    select *, 1 from moves where not $many_pools
),

pools as (select pool, word, bit_or(flag) as members from flags group by all)

select pool, from_code, to_code, sum(obligors * bit_count(held & members)) as obligors
from patterns
inner join pools using (word)
where held & members <> 0
group by all
