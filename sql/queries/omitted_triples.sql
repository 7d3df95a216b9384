-- Counts asserted triples of the graph $1 that no table holds. The row without a class counts the schema data: triples with
-- a subject in the spool "schema_node", a predicate in $3, or a class in $4 ($2 is rdf:type). Each other row counts the
-- other members of a class that gets no table: a blank node, one in $5, or one that is not in $6, unless that is NULL.
SELECT CASE WHEN NOT is_schema THEN object END, count(*)
FROM (
    SELECT DISTINCT * FROM (
        SELECT t.*, node.id IS NOT NULL OR predicate = ANY ($3) OR (predicate = $2 AND object = ANY ($4)) AS is_schema
        FROM rdb2rdf.asserted($1) t LEFT JOIN schema_node node ON node.id = subject) triple
    WHERE is_schema OR (predicate = $2 AND object & 3 <> 2 AND (object & 3 = 1 OR object = ANY ($5) OR object <> ALL ($6)))
) omitted
GROUP BY 1
