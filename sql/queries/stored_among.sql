-- The positions of those quads in the arrays $1 to $4 that are stored. Inferred ones count if $5.
SELECT position
FROM unnest($1, $2, $3, $4) WITH ORDINALITY wanted (subject, predicate, object, graph, position)
WHERE least(subject, predicate, object, graph) >= 0
  AND EXISTS (SELECT FROM rdb2rdf.quad q
              WHERE q.subject = wanted.subject AND q.predicate + 0 = wanted.predicate AND q.object + 0 = wanted.object
                AND coalesce(q.graph, 0) = wanted.graph AND ($5 OR q.inferred IS NULL)
              OFFSET 0)
