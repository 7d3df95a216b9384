-- The quads with the subject $1, the predicate $2, one of the objects $3 and the graph $4, where NULL matches anything.
-- The statement is planned for its arguments, so the tests on them fold away.
SELECT s.value, p.value, g.value, o.value, o.exact, o.datatype, o.language
FROM rdb2rdf.quad q
JOIN rdb2rdf.term s ON s.id = q.subject
JOIN rdb2rdf.term p ON p.id = q.predicate
JOIN rdb2rdf.term o ON o.id = q.object
LEFT JOIN rdb2rdf.term g ON g.id = q.graph
WHERE ($1 IS NULL OR q.subject = $1)
  AND ($2 IS NULL OR q.predicate = $2)
  AND ($3 IS NULL OR q.object = ANY ($3))
  AND ($4 IS NULL OR CASE WHEN $4 = 0 THEN q.graph IS NULL ELSE q.graph = $4 END)
  AND ($5 OR q.inferred IS NULL)
