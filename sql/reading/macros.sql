-- No rows: the expressions that turn a file's cells into values.

-- A stored float as text. Past `exact_below` its last digits are lost, and the form says so.
create or replace temp macro float_text(x, exact_below) as
case
    when isnan(x) then null
    when abs(x) >= exact_below then printf('%.16E', x::double)
    when x = trunc(x) then x::bigint::varchar
    else x::varchar
end;

-- Whether a key cell may belong to an empty row, a rule, a total or a repeated header. Most ids
-- end in a digit, and comparing that first spares them the patterns.
create or replace temp macro is_odd_key(cell, header, total) as
case
    when cell is null then true
    when cell >= '0' and cell < ':' then false
    when cell >= 'A' and cell < 'S' and right(cell, 1) between '0' and '9' then cell = header
    else regexp_full_match(cell, '[^\pL\pN]*|\x{feff}.*')
        or regexp_full_match(trim(cell), total)
        or lower(trim(cell)) = lower(header)
end;

create or replace temp macro unpadded(cell) as
trim(cell, E' \t' || chr(160) || chr(8239) || chr(8203) || chr(65279));

-- A number without its currency or percent sign, its minus in front, and a space between groups.
create or replace temp macro bare_number(cell) as
regexp_replace(
    regexp_replace(
        trim(regexp_replace(
            regexp_replace(translate(cell, '−–''’', '--  '), '[\s\pZ]+', ' ', 'g'),
            '(?i) ?(R\$|US\$|[€$£%]|EUR|USD|GBP|BRL|CVE|AOA|MZN) ?', '', 'g'
        )),
        '^\( ?(.*?) ?\)$|^([^-]*?) ?-$|^- (.*)$', '-\1\2\3'
    ),
    '^\+', ''
);

create or replace temp macro has_decimal_point(bare) as
regexp_full_match(
    bare, '-?((\d+|[1-9]\d{0,2}((,\d{3})+|( \d{3})+))(\.\d*)?|\.\d+)([eE][-+]?\d+)?'
);

create or replace temp macro has_decimal_comma(bare) as
has_decimal_point(translate(bare, '.,', ',.'));

-- Text that DuckDB can cast, or null if the cell is not a number with that decimal mark.
create or replace temp macro castable(bare, mark) as
case
    when mark = '.' and has_decimal_point(bare) then translate(bare, ', ', '')
    when mark = ',' and has_decimal_comma(bare) then translate(bare, ',. ', '.')
end;
