-- The subjects and blank nodes of the graph $1 and the spool "inferred", in order. A row gives one of a node's types
-- ($2 is rdf:type), or the subject of an asserted triple that refers to it, or with neither says that it is a subject.
SELECT subject, object, NULL::bigint
FROM (SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT subject, predicate, object FROM inferred) triple
WHERE predicate = $2
UNION ALL
SELECT subject, NULL, NULL
FROM (SELECT subject FROM rdb2rdf.asserted($1) UNION SELECT subject FROM inferred WHERE predicate <> $2) subjects
UNION ALL
SELECT object, NULL, subject FROM (SELECT DISTINCT * FROM rdb2rdf.asserted($1) WHERE object & 3 = 1) reference
ORDER BY 1
