-- The tables of the schema $1 that are named in $2, in order, each with a digest of its name and columns. One is left
-- out if a statement on it might not do just what it says, or if another table's might write to it.
SELECT c.oid, hashtextextended(format('%I %s', relname, ARRAY(
           SELECT (attname, attnum, atttypid, atttypmod) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum)), 0)
FROM unnest($2) WITH ORDINALITY wanted (name, position)
JOIN pg_class c ON relname = wanted.name::name AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = $1::name)
WHERE relam = (SELECT oid FROM pg_am WHERE amname = 'heap') AND relkind = 'r' AND NOT relrowsecurity
  AND NOT EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid)
  AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal)
  AND NOT EXISTS (SELECT FROM pg_constraint
                  WHERE conrelid = c.oid AND contype = 'f' AND (confdeltype NOT IN ('a', 'r') OR confupdtype NOT IN ('a', 'r')))
ORDER BY position
