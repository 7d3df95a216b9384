-- The stanza of the node $2 in the graph $1, with the axioms that mention it from elsewhere. $3 holds
-- owl:annotatedSource, $4 owl:annotatedTarget, $5 the symmetric predicates, and $6 the other predicates of class axioms.
-- OFFSET 0 keeps each step a probe of an index, so the time follows the size of the result.
WITH RECURSIVE triple AS NOT MATERIALIZED (
    SELECT * FROM rdb2rdf.asserted($1)
), above (node) AS (
    SELECT subject FROM triple WHERE object = $2 AND subject & 3 = 1
    UNION
    SELECT parent.subject
    FROM above, LATERAL (SELECT subject FROM triple WHERE object = above.node AND subject & 3 = 1 OFFSET 0) parent
), general_axiom AS (
    SELECT node FROM above
    WHERE EXISTS (SELECT FROM triple WHERE subject = above.node AND predicate + 0 = ANY ($5 || $6) OFFSET 0)
      AND NOT EXISTS (SELECT FROM triple WHERE object = above.node AND predicate + 0 <> ALL ($3 || $4) OFFSET 0)
), mirrored AS (
    SELECT * FROM triple WHERE object = $2 AND predicate = ANY ($5) AND subject & 3 = 0 AND subject <> $2
), annotation_of_mirrored AS (
    SELECT target.subject AS node
    FROM triple target, LATERAL (SELECT * FROM triple WHERE subject = target.subject OFFSET 0) other
    WHERE target.object = $2 AND target.predicate = ANY ($4) AND target.subject & 3 = 1 AND other.object = ANY ($5)
), member (node) AS (
    (SELECT $2 UNION SELECT node FROM general_axiom UNION SELECT node FROM annotation_of_mirrored)
    UNION
    SELECT below.node
    FROM member, LATERAL (SELECT object FROM triple WHERE subject = member.node AND object & 3 = 1
                          UNION ALL
                          SELECT subject FROM triple WHERE object = member.node AND predicate = ANY ($3) AND subject & 3 = 1
                          OFFSET 0) below (node)
)
SELECT (SELECT value FROM rdb2rdf.term WHERE id = q.subject), (SELECT value FROM rdb2rdf.term WHERE id = q.predicate),
       (SELECT value FROM rdb2rdf.term WHERE id = $1), o.value, o.exact, o.datatype, o.language
FROM (SELECT own.* FROM member, LATERAL (SELECT * FROM triple WHERE subject = member.node OFFSET 0) own
      UNION ALL
      SELECT * FROM mirrored) q,
LATERAL (SELECT * FROM rdb2rdf.term WHERE id = q.object OFFSET 0) o
