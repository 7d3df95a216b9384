CREATE FUNCTION @extschema@.rdf_query(query text, bindings jsonb = NULL, entail boolean = false, union_graphs boolean = false)
    RETURNS SETOF jsonb LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_query IS 'A JSON object for each solution of a SPARQL or RDQL SELECT.';

CREATE FUNCTION @extschema@.rdf_select(query text, bindings jsonb = NULL, entail boolean = false, union_graphs boolean = false)
    RETURNS SETOF record LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_select IS 'The solutions of a SELECT in the columns that follow AS, which are matched by name.';

CREATE FUNCTION @extschema@.rdf_ask(query text, bindings jsonb = NULL, entail boolean = false, union_graphs boolean = false)
    RETURNS boolean LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_ask IS 'The answer to a SPARQL ASK.';

CREATE FUNCTION @extschema@.rdf_construct(query text, bindings jsonb = NULL, entail boolean = false, union_graphs boolean = false)
    RETURNS SETOF @extschema@.rdf_triple LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_construct IS 'The triples of a SPARQL CONSTRUCT or DESCRIBE.';

CREATE FUNCTION @extschema@.rdf_results(query text, format text = NULL, bindings jsonb = NULL, entail boolean = false, union_graphs boolean = false)
    RETURNS text LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_results IS 'A query''s result as a document: json, xml, csv or tsv, or for a graph any RDF format.';

CREATE FUNCTION @extschema@.rdf_sql(query text, bindings jsonb = NULL, entail boolean = false, union_graphs boolean = false)
    RETURNS text LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_sql IS 'The one SQL statement that a query compiles to.';

CREATE FUNCTION @extschema@.rdf_create_view(name text, query text, entail boolean = false, union_graphs boolean = false)
    RETURNS regclass LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_create_view IS 'Makes a view with a typed column for each variable of a SELECT.';

CREATE FUNCTION @extschema@.rdf_refresh_view(view regclass)
    RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_refresh_view IS 'Chooses the column types of a view from rdf_create_view anew.';

CREATE FUNCTION @extschema@.rdf_update(query text, bindings jsonb = NULL)
    RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_update IS 'Runs a SPARQL update on the stored triples, and counts those inserted and deleted.';
