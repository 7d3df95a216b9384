CREATE FUNCTION @extschema@.rdf_direct_mapping(schema text = current_schema, base_iri text = NULL, style text = 'w3c',
                                               keys jsonb = NULL)
    RETURNS SETOF @extschema@.rdf_triple LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_direct_mapping IS 'The rows of a schema''s tables as triples.';

CREATE FUNCTION @extschema@.rdf_export_schema(schema text = current_schema, format text = 'turtle', base_iri text = NULL,
                                              style text = 'w3c', keys jsonb = NULL)
    RETURNS SETOF text LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_export_schema IS 'The rows of a schema''s tables as an RDF document, line by line.';

CREATE FUNCTION @extschema@.rdf_generate_mapping(schema text = current_schema, base_iri text = NULL, style text = 'w3c',
                                                 language text = 'r2rml', keys jsonb = NULL)
    RETURNS text LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_generate_mapping IS 'A schema''s direct mapping in R2RML or D2RQ, to edit and give to rdf_map.';

CREATE FUNCTION @extschema@.rdf_map_schema(schema text = current_schema, base_iri text = NULL, style text = 'w3c',
                                           graph text = NULL, name text = NULL, keys jsonb = NULL)
    RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_map_schema IS 'Makes a schema''s tables live triples, and counts the tables.';

CREATE FUNCTION @extschema@.rdf_map(name text, mapping text, base_iri text = NULL, graph text = NULL, schema text = NULL,
                                    strict boolean = false, databases jsonb = NULL, keys jsonb = NULL)
    RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_map(text, text, text, text, text, boolean, jsonb, jsonb)
    IS 'Checks an R2RML or D2RQ mapping and makes its triples live. Counts its triples maps or class maps.';

CREATE FUNCTION @extschema@.rdf_map(name text, mapping bytea, base_iri text = NULL, graph text = NULL, schema text = NULL,
                                    strict boolean = false, databases jsonb = NULL, keys jsonb = NULL)
    RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_map(text, bytea, text, text, text, boolean, jsonb, jsonb)
    IS 'Checks an R2RML or D2RQ mapping, which may be compressed or in another encoding, and makes its triples live.';

CREATE FUNCTION @extschema@.rdf_unmap(name text) RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_unmap IS 'Removes a mapping, and so its live triples.';

CREATE FUNCTION @extschema@.rdf_materialize(name text, graph text) RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_materialize IS 'Replaces a stored graph with a snapshot of a mapping''s triples.';

-- Generated SQL and generated mappings call these two.
CREATE FUNCTION rdb2rdf.lexical(value anyelement) RETURNS text
    LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_lexical';
COMMENT ON FUNCTION rdb2rdf.lexical IS 'A value''s canonical lexical form in R2RML''s natural mapping.';

CREATE FUNCTION rdb2rdf.encode(value text, encoding text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_encode';
COMMENT ON FUNCTION rdb2rdf.encode IS 'Text as it stands in an IRI or a blank node label.';

CREATE FUNCTION rdb2rdf.column_names(relation oid, numbers smallint[]) RETURNS name[] LANGUAGE sql STABLE PARALLEL SAFE
    RETURN ARRAY(SELECT attname FROM unnest(numbers) WITH ORDINALITY listed (number, position)
                 JOIN pg_attribute ON attrelid = relation AND attnum = number ORDER BY position);
