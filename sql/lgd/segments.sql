-- One row for each segment that the book has ever had.
select distinct segment from spells
