-- Adds the amounts $2 to the counts of the graphs $1: to the inferred count if $3, else to the asserted one.
-- Each graph's row is replaced by one with a later key, or by none if no triple is left.
WITH counted AS (
    SELECT change.id, g.ctid AS address, g.ontology,
           coalesce(g.asserted, 0) + CASE WHEN $3 THEN 0 ELSE amount END AS asserted,
           coalesce(g.inferred, 0) + CASE WHEN $3 THEN amount ELSE 0 END AS inferred,
           greatest(g.changed + interval '1 microsecond', clock_timestamp()) AS changed
    FROM unnest($1, $2) change (id, amount)
    LEFT JOIN LATERAL (SELECT ctid, * FROM rdb2rdf.graph WHERE id = change.id ORDER BY changed DESC LIMIT 1) g ON true
), replaced AS (
    DELETE FROM rdb2rdf.graph WHERE ctid = ANY (ARRAY(SELECT address FROM counted WHERE address IS NOT NULL))
)
INSERT INTO rdb2rdf.graph (id, asserted, inferred, ontology, changed)
SELECT id, asserted, inferred, ontology, changed FROM counted WHERE asserted + inferred <> 0
