-- What stands in the way of dropping the tables $1, or where $2 names one, their columns. The tables $3 are generated,
-- so their foreign keys do not count.
SELECT gone.position,
       CASE WHEN rule.oid IS NULL THEN pg_describe_object(d.classid, d.objid, d.objsubid)
            ELSE pg_describe_object('pg_class'::regclass, rule.ev_class, 0) END
FROM unnest($1, $2) WITH ORDINALITY gone (relation, name, position)
JOIN pg_class c ON c.oid = gone.relation::oid
LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname::text = gone.name,
LATERAL (SELECT * FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND refobjid = c.oid AND refobjsubid = coalesce(a.attnum, refobjsubid)
         UNION ALL
         SELECT * FROM pg_depend WHERE refclassid = 'pg_type'::regclass AND refobjid = c.reltype AND a.attnum IS NULL) d
LEFT JOIN pg_rewrite rule ON d.classid = 'pg_rewrite'::regclass AND rule.oid = d.objid
LEFT JOIN pg_constraint k ON d.classid = 'pg_constraint'::regclass AND k.oid = d.objid
WHERE d.deptype = 'n' AND coalesce(k.conrelid::bigint <> ALL ($3), true)
  AND NOT EXISTS (SELECT FROM pg_depend own
                  WHERE (own.classid, own.objid, own.refobjid, own.deptype) = (d.classid, d.objid, c.oid, 'a') AND a.attnum IS NULL)
ORDER BY 1, 2
LIMIT 1
