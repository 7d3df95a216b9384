-- The triples with a predicate in $1, in the graphs $2, and if $3 in any named graph.
SELECT s.value, p.value, o.value, o.exact, o.datatype, o.language
FROM rdb2rdf.quad q
JOIN rdb2rdf.term s ON s.id = q.subject
JOIN rdb2rdf.term p ON p.id = q.predicate
JOIN rdb2rdf.term o ON o.id = q.object
WHERE q.predicate = ANY ($1) AND (coalesce(q.graph, 0) = ANY ($2) OR ($3 AND q.graph IS NOT NULL))
