-- One row for each key from $low to $high whose bit is set in $bits, in their order.
select id from ids where key between $low and $high and get_bit($bits::blob::bit, key) = 1
