-- The triples with a predicate in $2 that are asserted in the graph $1, or are in the spool "known".
SELECT subject, predicate, object FROM rdb2rdf.asserted($1) WHERE predicate = ANY ($2)
UNION ALL
SELECT subject, predicate, object FROM known WHERE predicate = ANY ($2)
