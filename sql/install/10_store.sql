\echo Use "CREATE EXTENSION rdb2rdf" to load this file. \quit

-- Only PostgreSQL's own objects may be found by a bare name.
SET LOCAL search_path = pg_catalog, pg_temp;

DO $$
BEGIN
    IF getdatabaseencoding() <> 'UTF8' THEN
        RAISE EXCEPTION 'rdb2rdf needs a database in UTF8, and this one is in %', getdatabaseencoding()
            USING ERRCODE = 'feature_not_supported',
                  HINT = 'CREATE DATABASE name TEMPLATE template0 ENCODING ''UTF8'';';
    END IF;
    IF NOT EXISTS (SELECT FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace
                   WHERE e.extname = 'rdb2rdf' AND n.nspname = 'rdb2rdf') THEN
        CREATE SCHEMA rdb2rdf;
    END IF;
END
$$;

-- The dictionary. An id's low two bits tell the kind: 0 an IRI, 1 a blank node, 2 a literal.
-- 3 is kept for RDF 1.2's triple terms. Ids are never used twice.
CREATE TABLE rdb2rdf.term (
    id       bigint NOT NULL,
    value    text COLLATE "C" NOT NULL, -- the IRI, _:label or lexical form
    datatype text COLLATE "C",          -- NULL unless a literal; an XSD type by its local name; 'string' if tagged
    language text COLLATE "C",
    number   numeric,                   -- the value of a well-typed number other than NaN
    instant  timestamptz,               -- the start of a well-typed date or dateTime, where no zone means UTC
    exact    bytea                      -- the lexical form, if it holds U+0000, which is U+FFFD in value
);
CREATE UNIQUE INDEX term_id ON rdb2rdf.term (id) WITH (fillfactor = 100);
-- A hash index keeps a digest, so it takes values of any size, and rechecks each match.
CREATE INDEX term_value ON rdb2rdf.term USING hash (value);
CREATE SEQUENCE rdb2rdf.term_number;

-- Trailing NULLs take no room. No unique index is needed, since writers take turns.
CREATE TABLE rdb2rdf.quad (
    subject   bigint NOT NULL,
    predicate bigint NOT NULL,
    object    bigint NOT NULL,
    graph     bigint, -- NULL for the default graph
    inferred  boolean -- true, or NULL if asserted
);
CREATE INDEX quad_subject ON rdb2rdf.quad (subject) WITH (fillfactor = 100);
CREATE INDEX quad_predicate ON rdb2rdf.quad (predicate) WITH (fillfactor = 100);
CREATE INDEX quad_object ON rdb2rdf.quad (object, predicate);
CREATE INDEX quad_graph ON rdb2rdf.quad (graph) WHERE graph IS NOT NULL;

-- How a subscriber finds a deleted row. Without this, a publication of all tables would forbid deleting from them.
ALTER TABLE rdb2rdf.term REPLICA IDENTITY USING INDEX term_id;
ALTER TABLE rdb2rdf.quad REPLICA IDENTITY FULL;

-- A row for each graph that holds stored triples. The default graph's id is 0.
-- Each write replaces the row. The new one has a later key, so that the index leads to it past none that it replaced.
CREATE TABLE rdb2rdf.graph (
    id       bigint NOT NULL,
    asserted bigint NOT NULL,
    inferred bigint NOT NULL,
    ontology bigint, -- another graph that the inferred triples rest on
    changed  timestamptz NOT NULL DEFAULT '-infinity',
    PRIMARY KEY (id, changed)
);
CREATE INDEX graph_ontology ON rdb2rdf.graph (ontology) WHERE ontology IS NOT NULL;

-- The last transaction that had the turn to write, if any has. Each replaces the row, with the next number.
CREATE TABLE rdb2rdf.writer (transaction xid8 NOT NULL, turn bigint PRIMARY KEY);

-- The four standard prefixes are not rows, so that a restore meets no row of the install script's.
CREATE TABLE rdb2rdf.prefix (
    prefix text COLLATE "C" PRIMARY KEY,
    base   text COLLATE "C" -- NULL where a standard prefix has been removed
);

CREATE TABLE rdb2rdf.mapping (
    name       text COLLATE "C" PRIMARY KEY,
    language   text NOT NULL,
    graph      text COLLATE "C",
    base_iri   text NOT NULL,
    graphs     text[] NOT NULL, -- the graphs that it names, with 'default'
    source     text NOT NULL,
    definition text NOT NULL, -- JSON: all that is needed to make the rules again
    revision   uuid NOT NULL DEFAULT gen_random_uuid()
);

-- What rdf_to_tables and rdf_to_statements remember. Tables are known by name, since object ids do not survive a dump.
CREATE TABLE rdb2rdf.projection (
    schema text COLLATE "C",
    kind   text COLLATE "C",
    state  text NOT NULL, -- JSON: the arguments, and the tables that were made
    PRIMARY KEY (schema, kind)
);

-- The ids that rdf_to_tables has given. They are kept here because the generated tables may be edited by hand.
CREATE TABLE rdb2rdf.thing (
    id     bigint NOT NULL,
    schema text COLLATE "C" NOT NULL,
    uri    text COLLATE "C" NOT NULL,
    PRIMARY KEY (schema, id)
);

SELECT pg_extension_config_dump('rdb2rdf.term', '');
SELECT pg_extension_config_dump('rdb2rdf.term_number', '');
SELECT pg_extension_config_dump('rdb2rdf.quad', '');
SELECT pg_extension_config_dump('rdb2rdf.graph', '');
SELECT pg_extension_config_dump('rdb2rdf.prefix', '');
SELECT pg_extension_config_dump('rdb2rdf.mapping', '');
SELECT pg_extension_config_dump('rdb2rdf.projection', '');
SELECT pg_extension_config_dump('rdb2rdf.thing', '');

CREATE FUNCTION rdb2rdf.datatype_iri(datatype text, language text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN language IS NOT NULL THEN 'http://www.w3.org/1999/02/22-rdf-syntax-ns#langString'
                WHEN strpos(datatype, ':') = 0 THEN 'http://www.w3.org/2001/XMLSchema#' || datatype
                ELSE datatype END;

-- The asserted triples of the graph with this id. The planner inlines the call, and folds the CASE away.
-- -1 stands for all graphs, and gives a triple once for each graph that has it.
CREATE FUNCTION rdb2rdf.asserted(graph_id bigint) RETURNS TABLE (subject bigint, predicate bigint, object bigint)
    LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT subject, predicate, object FROM rdb2rdf.quad
    WHERE inferred IS NULL AND CASE WHEN graph_id = 0 THEN graph IS NULL WHEN graph_id = -1 THEN true ELSE graph = graph_id END;
END;
