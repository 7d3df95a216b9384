-- The statements that would give a new view the grants, the comments and the owner of the view $1, whose name it has.
WITH part AS (
    SELECT '' AS columns, relacl AS grants, 'VIEW ' || oid::regclass AS name, obj_description(oid, 'pg_class') AS comment
    FROM pg_class WHERE oid = $1
    UNION ALL
    SELECT format('(%I)', attname), attacl, format('COLUMN %s.%I', attrelid::regclass, attname), col_description(attrelid, attnum)
    FROM pg_attribute WHERE attrelid = $1 AND attnum > 0
)
SELECT unnest(
    ARRAY(SELECT format('GRANT %s %s ON %s TO %s %s', privilege_type, columns, c.oid::regclass,
                        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
                        CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
          FROM part, aclexplode(grants) WHERE grantee <> c.relowner)
    || ARRAY(SELECT format('COMMENT ON %s IS %L', name, comment) FROM part WHERE comment IS NOT NULL)
    || format('ALTER VIEW %s OWNER TO %s', c.oid::regclass, c.relowner::regrole))
FROM pg_class c WHERE c.oid = $1
