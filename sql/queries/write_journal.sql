-- Adds an entry of length $3 with the quads $1 and the graphs $2, and removes those that are now $4 or more behind.
WITH last AS (
    SELECT coalesce(max(stop), 0) AS stop FROM rdb2rdf.journal
), trimmed AS (
    DELETE FROM rdb2rdf.journal WHERE stop > (SELECT stop - $4 FROM last) AND stop <= (SELECT stop + $3 - $4 FROM last)
)
INSERT INTO rdb2rdf.journal SELECT stop, stop + $3, $1, $2 FROM last
