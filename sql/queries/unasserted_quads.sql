-- The quads of the spool "doubtful" that are not yet asserted, each once, and whether each is stored as inferred.
-- Reading each subject's quads once keeps the time linear, however many quads one subject has.
SELECT subject, predicate, object, graph, max(state) = 1
FROM (SELECT subject, predicate, object, graph, 0 AS state FROM doubtful
      UNION ALL
      SELECT subject, predicate, object, coalesce(graph, 0), CASE WHEN inferred THEN 1 ELSE 2 END
      FROM rdb2rdf.quad WHERE subject IN (SELECT subject FROM doubtful)) both_sides
GROUP BY subject, predicate, object, graph
HAVING min(state) = 0 AND max(state) < 2
ORDER BY subject
