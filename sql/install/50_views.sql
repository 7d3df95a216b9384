-- Live triples come through a foreign table, so that the view depends on none of the mapped tables.
CREATE FUNCTION rdb2rdf.live_triples_handler() RETURNS fdw_handler LANGUAGE c AS 'MODULE_PATHNAME', 'rdb2rdf_live_triples_handler';
CREATE FOREIGN DATA WRAPPER rdb2rdf HANDLER rdb2rdf.live_triples_handler;
CREATE SERVER rdb2rdf FOREIGN DATA WRAPPER rdb2rdf;
CREATE FOREIGN TABLE rdb2rdf.live_triples (
    subject   text COLLATE "C",
    predicate text COLLATE "C",
    object    text COLLATE "C",
    datatype  text COLLATE "C",
    language  text COLLATE "C",
    graph     text COLLATE "C",
    inferred  boolean
) SERVER rdb2rdf;

-- The outer joins find a row every time. Written so, those that a query does not need are left out of its plan.
CREATE VIEW @extschema@.rdf_triples WITH (security_invoker) AS
    SELECT s.value AS subject, p.value AS predicate, o.value AS object,
           rdb2rdf.datatype_iri(o.datatype, o.language) AS datatype, o.language, g.value AS graph,
           q.inferred IS NOT NULL AS inferred
    FROM rdb2rdf.quad q
    LEFT JOIN rdb2rdf.term s ON s.id = q.subject
    LEFT JOIN rdb2rdf.term p ON p.id = q.predicate
    LEFT JOIN rdb2rdf.term o ON o.id = q.object
    LEFT JOIN rdb2rdf.term g ON g.id = q.graph
    UNION ALL
    SELECT * FROM rdb2rdf.live_triples;
COMMENT ON VIEW @extschema@.rdf_triples IS 'Every triple of every graph, stored or live.';

CREATE FUNCTION rdb2rdf.mappings()
    RETURNS TABLE (name text, language text, graph text, base_iri text, source text, graphs text[])
    LANGUAGE c STABLE ROWS 10 AS 'MODULE_PATHNAME', 'rdb2rdf_mappings';
CREATE FUNCTION rdb2rdf.mapping_problem(name text) RETURNS text LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME', 'rdb2rdf_mapping_problem';

CREATE VIEW @extschema@.rdf_mappings WITH (security_invoker) AS
    SELECT name, language, graph, base_iri, source, rdb2rdf.mapping_problem(name) AS problem FROM rdb2rdf.mappings();
COMMENT ON VIEW @extschema@.rdf_mappings IS 'The mappings. The problem is NULL while a mapping fits its tables.';

CREATE VIEW @extschema@.rdf_graphs WITH (security_invoker) AS
    SELECT graph, sum(asserted)::bigint AS stored_triples, sum(inferred)::bigint AS inferred_triples,
           array_remove(array_agg(mapping ORDER BY mapping COLLATE "C"), NULL) AS mappings
    FROM (SELECT t.value AS graph, g.asserted, g.inferred, NULL AS mapping
          FROM rdb2rdf.graph g LEFT JOIN rdb2rdf.term t USING (id)
          UNION ALL
          SELECT nullif(unnest(graphs), 'default'), 0, 0, name FROM rdb2rdf.mappings()) parts
    GROUP BY graph;
COMMENT ON VIEW @extschema@.rdf_graphs IS 'Each graph, with its asserted and inferred triples and its mappings. NULL is the default graph.';

CREATE VIEW rdb2rdf.standard_prefix (prefix, base) AS
    VALUES ('rdf', 'http://www.w3.org/1999/02/22-rdf-syntax-ns#'), ('rdfs', 'http://www.w3.org/2000/01/rdf-schema#'),
           ('xsd', 'http://www.w3.org/2001/XMLSchema#'), ('owl', 'http://www.w3.org/2002/07/owl#');

CREATE VIEW rdb2rdf.bound_prefix WITH (security_invoker) AS
    SELECT prefix, base FROM rdb2rdf.prefix WHERE base IS NOT NULL
    UNION ALL
    SELECT * FROM rdb2rdf.standard_prefix s WHERE NOT EXISTS (SELECT FROM rdb2rdf.prefix p WHERE p.prefix = s.prefix);

CREATE VIEW @extschema@.rdf_prefixes WITH (security_invoker) AS SELECT * FROM rdb2rdf.bound_prefix;
COMMENT ON VIEW @extschema@.rdf_prefixes IS 'The prefixes that arguments may use, and that exports use.';
