-- Deletes those quads of the arrays $1 to $4 that are stored.
DELETE FROM rdb2rdf.quad
WHERE ctid = ANY (ARRAY(
    SELECT found.ctid
    FROM unnest($1, $2, $3, $4) wanted (subject, predicate, object, graph),
         LATERAL (SELECT ctid FROM rdb2rdf.quad q
                  WHERE q.subject = wanted.subject AND q.object = wanted.object AND q.predicate + 0 = wanted.predicate
                    AND coalesce(q.graph, 0) = wanted.graph
                  OFFSET 0) found))
RETURNING subject, predicate, object, graph, inferred
