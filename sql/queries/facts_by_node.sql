-- For each node of the graph $1 and the spool "known": its edges with a predicate in $2,
-- and with a NULL object the predicates in $3 that point to it. No literal becomes a subject.
WITH triple AS NOT MATERIALIZED (
    SELECT subject, predicate, object, true AS is_asserted FROM rdb2rdf.asserted($1)
    UNION ALL
    SELECT subject, predicate, object, false FROM known
)
SELECT subject, object, predicate, is_asserted FROM triple WHERE predicate = ANY ($2)
UNION ALL
SELECT DISTINCT object, NULL::bigint, predicate, false FROM triple WHERE predicate = ANY ($3) AND object & 3 <> 2
ORDER BY 1, 2
