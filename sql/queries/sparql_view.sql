-- The schema and name of the view $1, the SPARQL definition within it, its owner, its comment, and who may read it.
SELECT n.nspname::text, c.relname::text,
       substring(pg_get_viewdef(c.oid) FROM 'rdb2rdf"?[.]"?check_view"?[(]''([A-Za-z0-9+/=]*)'''),
       pg_get_userbyid(c.relowner)::text, obj_description(c.oid, 'pg_class'),
       ARRAY(SELECT CASE grantee WHEN 0 THEN 'public' ELSE pg_get_userbyid(grantee)::text END
             FROM aclexplode(c.relacl) WHERE privilege_type = 'SELECT' AND grantee <> c.relowner)
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = $1 AND c.relkind = 'v'
