-- A text that changes whenever the stored triples or the prefixes do. It is NULL in a transaction that has written
-- the store, since that may write again, or go back to a savepoint.
SELECT concat(xmin, ' ', transaction, EXISTS (SELECT FROM rdb2rdf.graph),
              (SELECT sum(hashtextextended(prefix || ' ' || coalesce(base, ''), 0)) FROM rdb2rdf.prefix))
FROM rdb2rdf.writer
WHERE transaction IS DISTINCT FROM pg_current_xact_id_if_assigned()
