-- The triples of the graph $1 and the spool "inferred", with their objects' terms, by owner: the node that the spool
-- "owned" gives for the subject, or else the subject. A row with no predicate gives the term of a node in the spool
-- "root". Inferred types ($2 is rdf:type) are left out.
SELECT id, NULL::bigint, NULL::bigint, NULL::bigint, NULL::boolean, value, NULL::bytea, NULL, NULL
FROM root JOIN rdb2rdf.term USING (id)
UNION ALL
SELECT coalesce(owned.owner, subject), subject, predicate, object, is_asserted, o.value, o.exact, o.datatype, o.language
FROM (SELECT *, true AS is_asserted FROM rdb2rdf.asserted($1)
      UNION ALL
      SELECT subject, predicate, object, false FROM inferred WHERE predicate <> $2) triple
JOIN rdb2rdf.term o ON o.id = object
LEFT JOIN owned ON owned.id = subject
ORDER BY 1
