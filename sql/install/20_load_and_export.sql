CREATE TYPE @extschema@.rdf_triple AS (subject text, predicate text, object text, datatype text, language text, graph text);
COMMENT ON TYPE @extschema@.rdf_triple IS 'A triple and its graph. The datatype is NULL unless the object is a literal.';

CREATE FUNCTION @extschema@.rdf_load(data text, format text = NULL, graph text = NULL, base_iri text = NULL,
                                     replace boolean = false, on_error text = 'stop')
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_load(text, text, text, text, boolean, text)
    IS 'Stores the triples of an RDF document, and counts those that were new.';

CREATE FUNCTION @extschema@.rdf_load(data bytea, format text = NULL, graph text = NULL, base_iri text = NULL,
                                     replace boolean = false, on_error text = 'stop')
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_load(bytea, text, text, text, boolean, text)
    IS 'Stores the triples of an RDF document, which may be compressed or in another encoding.';

CREATE FUNCTION @extschema@.rdf_load_file(path text, format text = NULL, graph text = NULL, base_iri text = NULL,
                                          replace boolean = false, on_error text = 'stop')
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_load_file IS 'Stores the triples of a file on the server. Needs pg_read_server_files.';

CREATE FUNCTION @extschema@.rdf_load_url(url text, format text = NULL, graph text = NULL, base_iri text = NULL,
                                         replace boolean = false, on_error text = 'stop')
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_load_url IS 'Downloads an RDF document and stores its triples. Needs the network right.';

CREATE FUNCTION @extschema@.rdf_load_object(object oid, format text = NULL, graph text = NULL, base_iri text = NULL,
                                            replace boolean = false, on_error text = 'stop')
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_load_object IS 'Stores the triples of a large object, such as psql''s \lo_import makes.';

CREATE FUNCTION @extschema@.rdf_parse(data text, format text = NULL, base_iri text = NULL)
    RETURNS SETOF @extschema@.rdf_triple LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_parse(text, text, text) IS 'The triples of an RDF document. Stores nothing.';

CREATE FUNCTION @extschema@.rdf_parse(data bytea, format text = NULL, base_iri text = NULL)
    RETURNS SETOF @extschema@.rdf_triple LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_parse(bytea, text, text)
    IS 'The triples of an RDF document, which may be compressed or in another encoding. Stores nothing.';

CREATE FUNCTION @extschema@.rdf_export(format text = 'turtle', graph text = NULL, inferred boolean = false)
    RETURNS SETOF text LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_export IS 'Stored and live triples as an RDF document, line by line.';

CREATE FUNCTION @extschema@.rdf_export_file(path text, format text = NULL, graph text = NULL, inferred boolean = false)
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_export_file
    IS 'Writes stored and live triples to a file on the server, and counts them. Needs pg_write_server_files.';

CREATE FUNCTION @extschema@.rdf_drop_graph(graph text, inferred_only boolean = false)
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_drop_graph IS 'Removes a graph''s stored triples, and counts them.';

CREATE FUNCTION @extschema@.rdf_set_prefix(prefix text, base text) RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_set_prefix IS 'Binds a prefix to a base IRI. A NULL base removes it.';

CREATE FUNCTION @extschema@.rdf_find(subject text = NULL, predicate text = NULL, object text = NULL,
                                     datatype text = NULL, language text = NULL, graph text = NULL)
    RETURNS SETOF @extschema@.rdf_triple LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_find IS 'The stored and live triples that match. NULL matches anything.';
