-- Puts the row of a new turn in place of the last one, and gives its number.
WITH last AS (
    DELETE FROM rdb2rdf.writer WHERE turn = (SELECT max(turn) FROM rdb2rdf.writer) RETURNING turn
)
INSERT INTO rdb2rdf.writer (transaction, turn)
VALUES (pg_current_xact_id(), coalesce((SELECT turn FROM last), 0) + 1)
RETURNING turn
