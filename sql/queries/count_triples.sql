-- Adds the amounts $2 to the counts of the graphs $1: to the inferred count if $3, else to the asserted one.
INSERT INTO rdb2rdf.graph AS g (id, asserted, inferred)
SELECT id, CASE WHEN $3 THEN 0 ELSE amount END, CASE WHEN $3 THEN amount ELSE 0 END
FROM unnest($1, $2) change (id, amount)
ON CONFLICT (id) DO UPDATE SET asserted = g.asserted + excluded.asserted, inferred = g.inferred + excluded.inferred
