-- One row for each segment, part of the obligors and period in default, with what became of the
-- balance by the next delivery. Leaves `moves`, with one row for each default and month.
create temp table moves as
with paired as (
    select
        history.*,
        greatest(exposure, 0) as held,
        lead(month) over in_order = month + $step as adjacent,
        lead(state) over in_order as next_state,
        next_state in ('performing', 'watch') as next_is_cured,
        lead(exposure) over in_order as next_exposure,
        lead(recovered) over in_order as next_recovered,
        lead(written_off) over in_order as next_written_off,
        lead(currency) over in_order as next_currency,
        lead(coded) over in_order as next_coded
    from history
    where month >= start
    window in_order as (partition by operation_id, start order by month)
),

judged as (
    select
        paired.*, segment, part, discount, lgd_before, weight,
        if(adjacent, coalesce(next_recovered, 0), 0) as cash,
        if(adjacent, coalesce(next_written_off, 0), 0) as given_up,
        -- A closing code, or a write-off of all that the row shows, says why the balance goes.
        coded or coalesce(written_off >= held, false)
            or coalesce(adjacent and next_coded and next_state = 'default', false) as announced,
        case
            when not list_contains($followed::integer[], month + $step) then 'unseen'
            when paired.currency <> cases.currency or next_currency <> cases.currency
                then 'converted'
            when adjacent and next_state <> 'settled' and next_exposure is null
                and not next_coded then 'gap'
            when adjacent and next_is_cured then 'cured'
            when adjacent and next_state = 'default' and next_exposure > 0 then 'open'
            when held > 0 and (next_is_cured or next_state = 'default'
                and not adjacent and coalesce(next_exposure > 0, true)) then 'gap'
            when held > 0 and cash <= 0 and given_up <= 0 and not announced then 'vanished'
            else 'closed'
        end as outcome
    from paired
    inner join cases using (operation_id, start)
    inner join weights using (operation_id, start)
    where state = 'default' and balance > 0
)

select
    operation_id, start, month, segment, part, discount, weight, lgd_before, lgd, outcome,
    balance, at_once, cash, given_up,
    outcome in ('open', 'cured', 'closed')
        or outcome = 'vanished' and $vanished <> 'unknown' as counted,
    -- Cash is often blank once a loan is out of default, though its arrears were paid.
    if(outcome = 'cured',
       greatest(next_exposure, if(next_recovered is null, held - given_up, 0), 0), 0) as cured,
    if(outcome = 'open', next_exposure, 0) as still_open,
    if(outcome in ('closed', 'vanished'), greatest(balance - at_once - cash, 0), 0) as closed,
    if(if(outcome = 'vanished', $vanished = '', $reconciles and not announced),
       greatest(held - greatest(cash, 0) - given_up - cured - still_open, 0), 0) as unexplained
from judged;

with discounted as (
    select
        *,
        weight * pow(discount, $step) as at_end,
        -- Cash comes evenly over the months between two deliveries.
        weight * pow(discount, ($step + 1) / 2) as meanwhile
    from moves
    where counted and month - start < $longest
)

select
    segment,
    part,
    (month - start) // $step as period,
    month + $step > $last_month - 12 as later,
    if(lgd_before is not null, least(greatest(floor(lgd_before * 5), 0), 4)::integer, null) as band,
    lgd is not null as supplied,
    count(*) as defaults,
    total(weight * balance) as balance,
    total(weight * at_once + meanwhile * cash) as recovered,
    total(at_end * cured) as cured,
    total(at_end * closed) as closed,
    total(at_end * still_open) as still_open,
    total(at_end * unexplained) as unexplained,
    total(weight * balance * lgd_before) as lgd_before,
    total(weight * balance * lgd) as lgd_now
from discounted
group by all
order by all
