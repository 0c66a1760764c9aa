-- One row for each key in `wanted`.
set variable wanted = marked('wanted');

select key, id from ids where is_among(key, 'wanted')
