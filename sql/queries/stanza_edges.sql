-- The ways in which a blank node of the graph $1 can come under another node, in the order of that node's name.
-- Inferred triples count if $2. $3 holds owl:annotatedSource.
WITH triple AS NOT MATERIALIZED (
    SELECT * FROM rdb2rdf.quad WHERE CASE WHEN $1 = 0 THEN graph IS NULL ELSE graph = $1 END AND ($2 OR inferred IS NULL)
)
SELECT parent, child, is_source
FROM (SELECT subject, object, false FROM triple WHERE object & 3 = 1 AND predicate <> ALL ($3)
      UNION ALL
      SELECT object, subject, true FROM triple WHERE subject & 3 = 1 AND object & 3 <> 2 AND predicate = ANY ($3)
     ) edge (parent, child, is_source)
JOIN rdb2rdf.term ON id = parent
ORDER BY value
