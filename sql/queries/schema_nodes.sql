-- The classes, properties and ontologies of the graphs $1 and $2 and the spool "inferred", and the blank nodes under
-- them in $1. $3 is rdf:type, $4 the classes of such nodes, $5 the predicates whose subjects are such nodes, and $6
-- those whose objects are.
WITH RECURSIVE triple AS NOT MATERIALIZED (
    SELECT * FROM rdb2rdf.asserted($1)
    UNION ALL SELECT * FROM rdb2rdf.asserted($2) WHERE $2 IS NOT NULL
    UNION ALL SELECT subject, predicate, object FROM inferred
), node (id) AS (
    (SELECT subject FROM triple WHERE predicate = ANY ($5) OR (predicate = $3 AND object = ANY ($4))
     UNION SELECT unnest(ARRAY[predicate, object])
           FROM (SELECT DISTINCT predicate, CASE WHEN predicate = ANY ($6) THEN object ELSE predicate END AS object FROM triple) used)
    UNION
    SELECT under.object
    FROM node, LATERAL (SELECT object FROM rdb2rdf.asserted($1) WHERE subject = node.id AND object & 3 = 1 OFFSET 0) under
)
SELECT id FROM node
