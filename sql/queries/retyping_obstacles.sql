-- What was made for the present type of the column $2 of the table $1, and so cannot outlast it: NOT NULL, a check, or an
-- index with an expression or an operator class of its own.
SELECT gone.position, obstacle
FROM unnest($1, $2) WITH ORDINALITY gone (relation, name, position)
JOIN pg_attribute a ON attrelid = gone.relation::oid AND attname::text = gone.name,
LATERAL (SELECT 'NOT NULL' WHERE attnotnull
         UNION ALL
         SELECT pg_describe_object(d.classid, d.objid, 0)
         FROM pg_depend d
         LEFT JOIN pg_constraint k ON d.classid = 'pg_constraint'::regclass AND k.oid = d.objid
         LEFT JOIN pg_index i ON d.classid = 'pg_class'::regclass AND indexrelid = d.objid
         WHERE refclassid = 'pg_class'::regclass AND refobjid = a.attrelid AND refobjsubid = a.attnum
           AND (k.contype = 'c' OR indexprs IS NOT NULL
                OR EXISTS (SELECT FROM pg_opclass WHERE oid = ANY (indclass) AND NOT opcdefault))) found (obstacle)
ORDER BY 1, 2
LIMIT 1
