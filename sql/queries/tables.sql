-- One JSON object for each table whose object id is in $1, as the current role may see it, or whole if $2.
-- The fields are those of `Table` in crates/mapping/src/catalog.rs.
SELECT json_build_object(
    'oid', c.oid::bigint,
    'name', json_build_object('schema', n.nspname, 'name', c.relname),
    'kind', c.relkind,
    'is_partition', c.relispartition,
    'is_in_extension', EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'),
    'has_children', c.relkind <> 'p' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid),
    'deciding_children', ARRAY(
        SELECT inhrelid::bigint FROM pg_inherits WHERE inhparent = c.oid AND c.relkind <> 'p'
        UNION ALL
        SELECT p.oid::bigint FROM pg_partition_tree(c.oid) JOIN pg_class p ON p.oid = relid WHERE level > 0 AND p.relkind <> 'r'),
    'has_row_security', c.relrowsecurity,
    'has_row_address', c.relkind IN ('r', 'p')
        AND ($2 OR has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT'))
        AND (c.relkind = 'r' OR NOT EXISTS (SELECT FROM pg_partition_tree(c.oid) JOIN pg_class p ON p.oid = relid WHERE p.relkind = 'f')),
    'estimated_rows', CASE WHEN c.reltuples BETWEEN 0 AND 1e18 THEN c.reltuples::bigint END,
    'columns', ARRAY(
        SELECT json_build_object(
            'name', attname, 'type_oid', atttypid::bigint, 'collation', attcollation::bigint,
            'type_text', format_type(atttypid, atttypmod),
            -- From PostgreSQL 18 on, a NOT NULL constraint may be NOT VALID.
            'is_not_null', attnotnull AND c.relkind <> 'f' AND NOT EXISTS (
                SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated AND conkey = ARRAY[attnum]),
            'is_readable', $2 OR coalesce(has_schema_privilege(n.oid, 'USAGE') AND has_column_privilege(c.oid, attnum, 'SELECT'), false))
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum),
    'primary_key', coalesce((SELECT rdb2rdf.column_names(c.oid, conkey) FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p'), '{}'),
    'unique_keys', ARRAY(
        SELECT to_json(rdb2rdf.column_names(c.oid, (indkey::int2[])[0:indnkeyatts - 1]))
        FROM pg_index
        WHERE indrelid = c.oid AND indisunique AND NOT indisexclusion AND indisvalid AND indimmediate AND indpred IS NULL AND indexprs IS NULL),
    'indexed_columns', rdb2rdf.column_names(c.oid, ARRAY(SELECT indkey[0] FROM pg_index WHERE indrelid = c.oid AND indisvalid AND indpred IS NULL)),
    'foreign_keys', ARRAY(
        SELECT json_build_object(
            'columns', rdb2rdf.column_names(c.oid, conkey),
            'parent', coalesce(pg_partition_root(confrelid), confrelid)::oid::bigint,
            'partitions', ARRAY(SELECT relid::oid::bigint FROM pg_partition_tree(confrelid) WHERE pg_partition_root(confrelid) <> confrelid),
            'parent_columns', rdb2rdf.column_names(confrelid, confkey),
            'is_guaranteed', convalidated AND NOT condeferrable)
        FROM pg_constraint k
        -- A key that refers to a partitioned table has a child constraint for each partition.
        WHERE conrelid = c.oid AND contype = 'f' AND NOT EXISTS (SELECT FROM pg_constraint WHERE oid = k.conparentid AND conrelid = c.oid)
          -- A temporal key's period only lies within its parents'. The column is new in PostgreSQL 18.
          AND to_jsonb(k) ->> 'conperiod' IS DISTINCT FROM 'true'
        ORDER BY conkey, conname)
)::text
FROM unnest($1) wanted (oid)
JOIN pg_class c ON c.oid = wanted.oid::oid
JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm')
