-- The triples that are either in the spool "derived" (true) or stored as inferred in the graph $1 (false), but not both.
SELECT subject, predicate, object, $1, bool_or(is_derived)
FROM (SELECT subject, predicate, object, true AS is_derived FROM derived
      UNION ALL
      SELECT subject, predicate, object, false FROM rdb2rdf.quad
      WHERE inferred AND CASE WHEN $1 = 0 THEN graph IS NULL ELSE graph = $1 END) both_sides
GROUP BY subject, predicate, object
HAVING count(*) = 1
