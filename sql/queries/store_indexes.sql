-- The indexes of the terms and the quads that back no constraint, those that an administrator has added too.
SELECT i.indrelid = 'rdb2rdf.term'::regclass, c.relname::text, pg_get_indexdef(i.indexrelid), coalesce(s.spcname::text, '')
FROM pg_index i
JOIN pg_class c ON c.oid = i.indexrelid
LEFT JOIN pg_tablespace s ON s.oid = c.reltablespace
WHERE i.indrelid IN ('rdb2rdf.term'::regclass, 'rdb2rdf.quad'::regclass)
  AND NOT i.indisreplident
  AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = i.indexrelid)
ORDER BY c.oid
