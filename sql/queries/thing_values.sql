-- For each node of the spool "thing_term", in order: a row with a NULL predicate that gives its name and its id in the
-- spool "given", and then its literals in the graph $1 and the spool "inferred", grouped by predicate.
-- The repeats of a triple come together.
SELECT t.id, NULL::bigint, given.id, t.value, NULL::bytea, NULL, NULL
FROM thing_term
JOIN rdb2rdf.term t USING (id)
LEFT JOIN given ON given.uri COLLATE "C" = t.value
UNION ALL
SELECT subject, predicate, object, o.value, o.exact, o.datatype, o.language
FROM (SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT subject, predicate, object FROM inferred) triple
JOIN rdb2rdf.term o ON o.id = object
WHERE object & 3 = 2
ORDER BY 1, 2 NULLS FIRST, 3
