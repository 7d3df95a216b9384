-- A JSON object for the view $1, with the fields of `Shape` in src/answer/view/write.rs.
SELECT json_build_object(
    'name', json_build_object('schema', n.nspname, 'name', c.relname),
    'options', coalesce((SELECT string_agg(format('%I = %L', option_name, option_value), ', ')
                         FROM pg_options_to_table(c.reloptions)), ''),
    'columns', ARRAY(
        SELECT json_build_object('name', attname, 'sql_type', format_type(atttypid, atttypmod),
                                 'collation', nullif(attcollation, typcollation)::regcollation::text)
        FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum),
    'tables', ARRAY(
        SELECT json_build_array(json_build_object('schema', s.nspname, 'name', t.relname),
                                array_remove(array_agg(DISTINCT attname), NULL))
        FROM pg_rewrite r
        JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
        JOIN pg_class t ON t.oid = d.refobjid AND t.oid <> c.oid AND t.relkind IN ('r', 'p', 'f', 'v', 'm')
        JOIN pg_namespace s ON s.oid = t.relnamespace
        LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = d.refobjsubid
        WHERE r.ev_class = c.oid AND r.ev_type = '1'
          AND NOT (s.nspname = 'rdb2rdf' AND t.relname IN ('term', 'quad', 'graph'))
        GROUP BY s.nspname, t.relname ORDER BY s.nspname, t.relname),
    -- Both forms end in a call with the definition: sparql_view in FROM, or 0.1.0's check_view in WHERE.
    -- A backslash here would depend on standard_conforming_strings.
    'definition', substring(pg_get_viewdef(c.oid) FROM
        'rdb2rdf"?[.]"?(?:sparql|check)_view"?[(]''([A-Za-z0-9+/=]*)''::"?text"?, (?:0[)] "?[[:alnum:]_]+"?[(]"?[[:alnum:]_]+"?[)]|''[[:alnum:]_]+''::"?text"?[)] AS "?check_view"?[)]+);$')
)::text
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = $1 AND c.relkind = 'v'
