-- The latest writes of asserted triples. A dump leaves this table and the next out, which costs one full run.
CREATE TABLE rdb2rdf.journal (
    start     bigint NOT NULL,    -- where the entry before it stops
    stop      bigint PRIMARY KEY,
    added     bigint[] NOT NULL,  -- subject, predicate, object and graph of each new quad
    disturbed bigint[]            -- graphs that changed in some other way; NULL for all
);
ALTER TABLE rdb2rdf.journal ALTER added SET STORAGE EXTERNAL;

-- What lets the next run of rdf_to_tables read only what the journal leads it to.
CREATE TABLE rdb2rdf.checkpoint (
    schema text COLLATE "C" PRIMARY KEY,
    state  text NOT NULL -- JSON
);

CREATE FUNCTION @extschema@.rdf_entail(graph text = NULL, ontology text = NULL) RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_entail IS 'Stores what follows from a graph by the RDFS rules, and counts its inferred triples.';

CREATE FUNCTION @extschema@.rdf_to_tables(schema text, graph text = NULL, entail boolean = NULL, keep_things boolean = NULL,
                                          tbox boolean = NULL, languages text[] = NULL, functional text[] = NULL,
                                          datatypes jsonb = NULL, ontology text = NULL, dry_run boolean = false,
                                          layout text = NULL, classes text[] = NULL, union_graphs boolean = NULL)
    RETURNS TABLE (action text, relation text, detail text) LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_to_tables IS 'Makes a table for each class of a stored graph, or brings those tables up to date.';

-- An update from 0.1.0 leaves users' views and functions bound to this one, so their dumps name it.
CREATE FUNCTION rdb2rdf.rdf_to_tables_0_1(schema text, graph text = NULL, entail boolean = NULL, keep_things boolean = NULL,
                                          tbox boolean = NULL, languages text[] = NULL, functional text[] = NULL,
                                          datatypes jsonb = NULL, ontology text = NULL, dry_run boolean = false)
    RETURNS TABLE (action text, relation text, detail text) LANGUAGE c AS 'MODULE_PATHNAME', 'rdf_to_tables';
COMMENT ON FUNCTION rdb2rdf.rdf_to_tables_0_1 IS 'rdf_to_tables with the arguments of 0.1.0, for the views and functions of that time.';

CREATE FUNCTION @extschema@.rdf_to_statements(schema text, graph text = NULL, inferred boolean = NULL)
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_to_statements IS 'Makes rdftab''s statements table from a stored graph, or brings it up to date.';

CREATE FUNCTION @extschema@.rdf_stanza(term text, graph text = NULL)
    RETURNS SETOF @extschema@.rdf_triple LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_stanza IS 'The asserted triples about a term, with their blank nodes and the axioms that mention it.';

CREATE FUNCTION @extschema@.rdf_diagram(schema text = current_schema) RETURNS text LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_diagram IS 'A Mermaid entity-relationship diagram of a schema.';
