-- No rows: narrows a session to shard $number of $shards, of the obligors or else the operations.
set variable shard = {
    'number': $number::integer, 'shards': $shards::integer, 'of_obligors': $of_obligors::boolean
};

create temp macro in_shard(operation, obligor) as
if(getvariable('shard').of_obligors, obligor, operation) % getvariable('shard').shards
    = getvariable('shard').number;

create or replace temp view spells as from all_spells where in_shard(operation_id, obligor_id);

create or replace temp view records as from all_records where in_shard(operation_id, obligor_id);
