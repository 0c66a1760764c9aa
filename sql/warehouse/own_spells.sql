-- No rows: empty tables that hide those of the spells, for a worker that may only read.
create temp table open_spells as from warehouse.main.open_spells limit 0;

create temp table closed_spells as from warehouse.main.closed_spells limit 0;
