-- The classes, properties and ontologies of the graphs $1 and $2 and the spool "inferred", and the blank nodes under
-- them in $1. $3 is rdf:type, $4 the classes of such nodes, $5 the predicates whose subjects are such nodes, and $6
-- those whose objects are. One that is a member of an ordinary class, which is an IRI that is not in $7, is a thing
-- instead. Of the blank nodes under it, only those that a predicate in $5 leads to are schema nodes.
WITH RECURSIVE own_triple AS NOT MATERIALIZED (
    SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT subject, predicate, object FROM inferred
), triple AS NOT MATERIALIZED (
    SELECT * FROM own_triple UNION ALL SELECT * FROM rdb2rdf.asserted($2) WHERE $2 IS NOT NULL
), declared (id) AS (
    SELECT subject FROM triple WHERE predicate = ANY ($5) OR (predicate = $3 AND object = ANY ($4))
    UNION SELECT unnest(ARRAY[predicate, object])
          FROM (SELECT DISTINCT predicate, CASE WHEN predicate = ANY ($6) THEN object ELSE predicate END AS object FROM triple) used
), thing (id) AS MATERIALIZED (
    SELECT DISTINCT subject FROM own_triple
    WHERE predicate = $3 AND object & 3 = 0 AND object <> ALL ($7) AND subject IN (SELECT id FROM declared)
), node (id) AS (
    (SELECT id FROM declared
     UNION SELECT under.object
           FROM thing, LATERAL (SELECT object FROM rdb2rdf.asserted($1)
                                WHERE subject = thing.id AND predicate = ANY ($5) AND object & 3 = 1 OFFSET 0) under
     EXCEPT SELECT id FROM thing)
    UNION
    -- The outer OFFSET keeps the join with the things out of the loop over the nodes.
    SELECT object
    FROM (SELECT under.object
          FROM node, LATERAL (SELECT object FROM rdb2rdf.asserted($1) WHERE subject = node.id AND object & 3 = 1 OFFSET 0) under
          OFFSET 0) reached
    WHERE NOT EXISTS (SELECT FROM thing WHERE id = reached.object AND id & 3 = 1)
)
SELECT id FROM node
