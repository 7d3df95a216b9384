-- The nodes of the graph $1 and the spool "inferred", in order. A row with a class gives one of the node's types ($2 is
-- rdf:type). A row without says that the node is in some other statement, whose subject is not in the spool "schema_node"
-- and whose predicate is not in $3.
WITH triple AS NOT MATERIALIZED (
    SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT subject, predicate, object FROM inferred
), statement AS NOT MATERIALIZED (
    SELECT * FROM triple t
    WHERE (predicate <> $2 OR object & 3 = 2) AND predicate <> ALL ($3) AND NOT EXISTS (SELECT FROM schema_node WHERE id = t.subject)
)
SELECT subject, object FROM triple WHERE predicate = $2 AND object & 3 <> 2
UNION ALL
SELECT node, NULL FROM (SELECT subject FROM statement UNION SELECT object FROM statement WHERE object & 3 <> 2) nodes (node)
ORDER BY 1
