-- Deletes the inferred quads that the spool "chosen" lists.
WITH candidate AS MATERIALIZED (
    SELECT ctid AS address, subject, predicate, object, coalesce(graph, 0) AS graph
    FROM rdb2rdf.quad WHERE inferred AND subject IN (SELECT subject FROM chosen)
)
DELETE FROM rdb2rdf.quad
WHERE ctid IN (SELECT max(address)
               FROM (SELECT * FROM candidate UNION ALL SELECT NULL, * FROM chosen) both_sides
               GROUP BY subject, predicate, object, graph
               HAVING count(*) > count(address))
RETURNING subject, predicate, object, graph, inferred
