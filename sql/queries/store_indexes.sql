-- The working indexes of the terms and the quads that back no constraint, those that an administrator has added too.
SELECT i.indexrelid, i.indrelid = 'rdb2rdf.term'::regclass, c.relname::text, m.amname = 'btree'
FROM pg_index i
JOIN pg_class c ON c.oid = i.indexrelid
JOIN pg_am m ON m.oid = c.relam
WHERE i.indrelid IN ('rdb2rdf.term'::regclass, 'rdb2rdf.quad'::regclass)
  AND i.indisvalid
  AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = i.indexrelid)
ORDER BY c.oid
