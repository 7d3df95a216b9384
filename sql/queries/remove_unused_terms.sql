-- Deletes those terms of the spool "loose" that no quad uses. A literal can only be an object.
-- OFFSET 0 keeps each test a probe of an index, whatever the statistics say after a large delete.
DELETE FROM rdb2rdf.term
WHERE id IN (
    SELECT id FROM (SELECT DISTINCT id FROM loose ORDER BY id) candidate
    WHERE NOT EXISTS (SELECT FROM rdb2rdf.quad WHERE object = candidate.id OFFSET 0)
      AND (id & 3 = 2
           OR NOT (EXISTS (SELECT FROM rdb2rdf.quad WHERE subject = candidate.id OFFSET 0)
                   OR EXISTS (SELECT FROM rdb2rdf.quad WHERE predicate = candidate.id OFFSET 0)
                   OR EXISTS (SELECT FROM rdb2rdf.graph WHERE graph.id = candidate.id ORDER BY changed DESC OFFSET 0))))
