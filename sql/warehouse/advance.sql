-- Moves the spells on from $previous, the month loaded before, to $month. `step` gets one row for
-- each operation in either month, and `ended` holds the spell that stops at $previous.
create or replace temp table step as
with earlier as (
    select
        operation_id, obligor_id, segment, state, arrears_class, rating, model, first_month,
        days_past_due
    from step
    where present
),

later as (
    select
        operation_id, coalesce(obligor_id, operation_id) as obligor_id, segment, state,
        arrears_class_of(days_past_due) as arrears_class, rating, model, days_past_due,
        coalesce(default_flag, false) as default_flag, reported_state
    from records
    where month = $month
),

compared as (
    select
        later,
        earlier,
        coalesce(later.state <> 'settled', false) as present,
        earlier.state is not null as was_present,
        coalesce(
            $month = $previous + 1
            and later.state = earlier.state
            and later.obligor_id = earlier.obligor_id
            and later.segment = earlier.segment
            and later.arrears_class is not distinct from earlier.arrears_class
            and later.rating is not distinct from earlier.rating
            and later.model is not distinct from earlier.model,
            false
        ) as goes_on
    from later
    full join earlier on later.operation_id = earlier.operation_id
)

select
    later.operation_id, later.obligor_id, later.segment, later.state, later.arrears_class,
    later.rating, later.model,
    case when goes_on then earlier.first_month else $month end::integer as first_month,
    later.days_past_due,
    present,
    was_present,
    present and earlier.state = 'default' and later.state <> 'default' as cured,
    -- Arrears grow by a day a day. Without days, only a flag can skip the watch state.
    present and coalesce(
        later.days_past_due - earlier.days_past_due > 31 * ($month - $previous),
        earlier.state = 'performing' and later.reported_state = 'default' and not later.default_flag
        and getvariable('default_days') - getvariable('watch_days') >= 31 * ($month - $previous)
    ) as jumped,
    case when was_present and not goes_on then earlier end as ended
from compared;

insert into closed_spells
select
    ended.operation_id, ended.obligor_id, ended.segment, ended.state, ended.arrears_class,
    ended.rating, ended.model, ended.first_month, $previous
from step
where ended is not null;
