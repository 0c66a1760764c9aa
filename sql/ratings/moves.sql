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

placed as not materialized (
    select
        obligor_id, operation_id, first_month, last_month,
        case
            when state = 'default' then $default_rank::integer
            when $by_state then if(state = 'watch', 2, 1)
            else rating_map.rank::integer
        end as place,
        place * $segments::integer + coalesce(segment_map.number::integer, 0) as code
    from spells
    left join rating_map using (rating)
    left join segment_map using (segment)
),

-- An operation is on the book from its first row to its last. These lack a grade for part of that.
gappy as materialized (
    select obligor_id, min(first_month) as opened, max(last_month) as closed
    from placed
    where $carry_months > 0
    group by obligor_id, operation_id
    having sum(if(code is null, 0, last_month - first_month + 1)) <= closed - opened
),

-- After each graded spell: the obligor's latest grade so far, and the month of its next.
gaps as (
    select
        obligor_id,
        max(last_month::bigint << 32 | code) over in_order as latest,
        (latest >> 32)::integer as graded_until,
        (latest & 4294967295)::integer as last_code,
        lead(first_month, 1, $last_month::integer + 1) over in_order as graded_again
    from placed
    semi join gappy using (obligor_id)
    where code is not null
    window in_order as (partition by obligor_id order by first_month)
),

carried as (
    select
        obligor_id, last_code, graded_until,
        greatest(graded_until + 1, opened) as first_month,
        least(graded_again - 1, closed) as last_month
    from gaps
    inner join gappy using (obligor_id)
    where first_month <= last_month and last_code < $default_rank * $segments
),

-- A carried grade starts periods for $carry_months, but ends any. Were it to lapse at the end, the
-- period would count for those who default in it and for nobody else.
stretches as not materialized (
    select obligor_id, first_month, last_month, code, true as can_start from placed
    union all
    select obligor_id, first_month, last_month, last_code, false from carried
    union all
    select
        obligor_id, first_month, least(last_month, graded_until + $carry_months::integer),
        last_code, true
    from carried
    where first_month <= graded_until + $carry_months
),

coded as not materialized (
    select
        obligor_id,
        since.word,
        code,
        code >= $default_rank::integer * $segments::integer as in_default,
        if(can_start, xor(till.opened_by, since.opened_before), 0) as starts,
        xor(till.closed_by, since.closed_before) as ends,
        xor(till.opened_before, since.closed_before) as touches
    from stretches
    left join bounds as since on first_month = since.month
    left join bounds as till on last_month = till.month and since.word = till.word
),

held as (
    select
        obligor_id, word, code, bit_or(starts) as starts,
        bit_or(if($absorbing and in_default, touches, ends)) as ends
    from coded
    where code is not null
    group by all
    union all
    -- Code 0 yields to any grade at the end, so it is left to those who defaulted and went.
    select obligor_id, word, 0, 0, bit_or(touches)
    from coded
    where not $absorbing and in_default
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
