-- Generated SQL calls these, and users' views hold such calls, so none may change its meaning. A "term" is any RDF term
-- packed into one text, as crates/rdf/src/packed.rs describes.

-- A row of the dictionary as a term. The planner inlines both.
CREATE FUNCTION rdb2rdf.qualifier(datatype text, language text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN coalesce('@' || language, datatype);
CREATE FUNCTION rdb2rdf.pack(value text, datatype text, language text, exact bytea) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN datatype IS NULL THEN value
                ELSE '"' || rdb2rdf.qualifier(datatype, language) || coalesce(E'\t' || encode(exact, 'hex'), ' ' || value) END;

CREATE FUNCTION rdb2rdf.finite(value numeric) RETURNS numeric LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN nullif(nullif(nullif(value, 'NaN'), 'Infinity'), '-Infinity');

-- A SPARQL operator or function on terms. NULL is an error.
CREATE FUNCTION rdb2rdf.apply(function text, text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 20 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_apply';
CREATE FUNCTION rdb2rdf.apply(function text, text, text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 20 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_apply';
CREATE FUNCTION rdb2rdf.apply(function text, text, text, text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 20 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_apply';
CREATE FUNCTION rdb2rdf.apply(function text, text, text, text, text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 20 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_apply';

-- The effective boolean value.
CREATE FUNCTION rdb2rdf.truth(term text) RETURNS boolean
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_truth';

-- Bytes in the order of ORDER BY.
CREATE FUNCTION rdb2rdf.sort_key(term text) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT COST 20 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_sort_key';

-- The IRI, _:label or lexical form, and the language or datatype.
CREATE FUNCTION rdb2rdf.packed_value(term text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_packed_value';
CREATE FUNCTION rdb2rdf.packed_qualifier(term text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_packed_qualifier';

-- A value's literal in R2RML's natural mapping.
CREATE FUNCTION rdb2rdf.pack_natural(value anyelement) RETURNS text
    LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_pack_natural';

-- These raise a row's data error. Their cost puts them after the mapping's own conditions.
CREATE FUNCTION rdb2rdf.valid_iri(value text, base text, repair boolean) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 100 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_valid_iri';
CREATE FUNCTION rdb2rdf.valid_literal(value text, datatype text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 100 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_valid_literal';

-- The value that stands in an IRI where the template has one of its {}, in the model's type.
CREATE FUNCTION rdb2rdf.template_value(iri text, template text, place integer, encoding text, model anyelement) RETURNS anyelement
    LANGUAGE c STABLE COST 10 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_template_value';

-- XPath's regular expressions.
CREATE FUNCTION rdb2rdf.matches(value text, pattern text, flags text) RETURNS boolean
    LANGUAGE c IMMUTABLE STRICT COST 5 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_matches';

-- IEEE 754 arithmetic, which raises no error.
CREATE FUNCTION rdb2rdf.calculate(operator text, float8, float8) RETURNS float8
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_calculate';
CREATE FUNCTION rdb2rdf.to_double(value numeric) RETURNS float8
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_to_double';

-- SUM, MIN and MAX on terms. A sum is empty once it has met an error.
CREATE FUNCTION rdb2rdf.add_term(text, text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 20 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_add_term';
CREATE FUNCTION rdb2rdf.lesser_term(text, text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 20 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_lesser_term';
CREATE FUNCTION rdb2rdf.greater_term(text, text) RETURNS text
    LANGUAGE c IMMUTABLE STRICT COST 20 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_greater_term';
CREATE AGGREGATE rdb2rdf.sum(text) (SFUNC = rdb2rdf.add_term, COMBINEFUNC = rdb2rdf.add_term, STYPE = text, INITCOND = '"integer 0', PARALLEL = SAFE);
CREATE AGGREGATE rdb2rdf.min(text) (SFUNC = rdb2rdf.lesser_term, COMBINEFUNC = rdb2rdf.lesser_term, STYPE = text, PARALLEL = SAFE);
CREATE AGGREGATE rdb2rdf.max(text) (SFUNC = rdb2rdf.greater_term, COMBINEFUNC = rdb2rdf.greater_term, STYPE = text, PARALLEL = SAFE);

-- Its argument. Each row of a recursive path passes through it, and it fails once they hold more than rdb2rdf.path_memory.
CREATE FUNCTION rdb2rdf.within_path_memory(value anyelement) RETURNS anyelement
    LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_within_path_memory';
