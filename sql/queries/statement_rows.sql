-- The triples of the graph $1, inferred ones too if $2, each with its stanza. The spool "root" has the blank nodes'.
SELECT s.value, p.value, coalesce(z.value, s.value), o.value, o.exact, o.datatype, o.language
FROM rdb2rdf.quad q
JOIN rdb2rdf.term s ON s.id = q.subject
JOIN rdb2rdf.term p ON p.id = q.predicate
JOIN rdb2rdf.term o ON o.id = q.object
LEFT JOIN (root JOIN rdb2rdf.term z ON z.id = root.stanza) ON root.node = q.subject
WHERE CASE WHEN $1 = 0 THEN q.graph IS NULL ELSE q.graph = $1 END AND ($2 OR q.inferred IS NULL)
ORDER BY coalesce(root.stanza, q.subject), q.subject
