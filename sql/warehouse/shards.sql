-- Writes the spells to $folder, in a file for each pair of shards. `by_obligor` keeps an
-- obligor's spells together. `by_operation` is the shard of the operation's first obligor, so it
-- differs only for an operation that has changed hands.
copy (
    select
        * replace (state::varchar as state),
        hash(obligor_id) % $shards as by_obligor,
        hash(arg_min(obligor_id, first_month) over (partition by operation_id)) % $shards
            as by_operation
    from spells
) to $folder (format parquet, partition_by (by_obligor, by_operation));
