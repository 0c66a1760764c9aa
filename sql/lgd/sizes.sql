-- One row for each default of `cases` that is not left out.
select segment, coalesce(currency, '') as currency, size from cases where left_out is null
