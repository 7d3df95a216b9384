-- What stands in a SPARQL view, and in the SQL that the planner puts in its place. src/pg/view has the form of a view.

-- The library of 0.1.0 has no such support function, so a session that still has that library cannot misread a view.
CREATE FUNCTION rdb2rdf.plan_sparql_view(internal) RETURNS internal
    LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'rdb2rdf_plan_sparql_view';
CREATE FUNCTION rdb2rdf.sparql_view(definition text, depth integer) RETURNS boolean
    LANGUAGE c STABLE STRICT SUPPORT rdb2rdf.plan_sparql_view AS 'MODULE_PATHNAME', 'rdb2rdf_sparql_view';

-- A term in the type of a view's column. It fails if the term does not suit that. The model has the column's base type.
CREATE FUNCTION rdb2rdf.plan_view_column(internal) RETURNS internal
    LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'rdb2rdf_plan_view_column';
CREATE FUNCTION rdb2rdf.view_column(value "any", qualifier text, model anyelement, type oid, modifier integer,
                                    view bigint, place integer) RETURNS anyelement
    LANGUAGE c STABLE COST 10 SUPPORT rdb2rdf.plan_view_column AS 'MODULE_PATHNAME', 'rdb2rdf_view_column';

-- Whether the view compiles to the SQL with this digest, and its rows for when it does not.
CREATE FUNCTION rdb2rdf.view_is_current(definition text, digest text, must_be boolean) RETURNS boolean
    LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME', 'rdb2rdf_view_is_current';
CREATE FUNCTION rdb2rdf.view_rows(definition text) RETURNS SETOF jsonb
    LANGUAGE c STABLE STRICT ROWS 1 AS 'MODULE_PATHNAME', 'rdb2rdf_view_rows';

-- A view that 0.1.0 made holds compiled SQL, which calls these. They exist so that its dumps can be restored.
CREATE FUNCTION rdb2rdf.plan_view(internal) RETURNS internal LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'rdb2rdf_plan_view';
CREATE FUNCTION rdb2rdf.view_value(value text, qualifier text, model anyelement) RETURNS anyelement
    LANGUAGE c STABLE COST 10 PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_view_value';
CREATE FUNCTION rdb2rdf.check_view(definition text, digest text) RETURNS boolean
    LANGUAGE c STABLE STRICT SUPPORT rdb2rdf.plan_view AS 'MODULE_PATHNAME', 'rdb2rdf_check_view';

-- Gives such a view today's form. The event trigger does so as soon as a restore has made it.
CREATE FUNCTION rdb2rdf.convert_view(view regclass) RETURNS void LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'rdb2rdf_convert_view';
CREATE FUNCTION rdb2rdf.convert_restored_view() RETURNS event_trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    old_view oid;
BEGIN
    FOR old_view IN
        SELECT DISTINCT r.ev_class FROM pg_event_trigger_ddl_commands() command
        JOIN pg_rewrite r ON command.classid = 'pg_class'::regclass AND r.ev_class = command.objid
        JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_proc'::regclass
        JOIN pg_proc p ON p.oid = d.refobjid AND p.proname = 'check_view' AND p.pronamespace = 'rdb2rdf'::regnamespace
    LOOP
        PERFORM rdb2rdf.convert_view(old_view);
    END LOOP;
END
$$;
CREATE EVENT TRIGGER rdb2rdf_convert_restored_view ON ddl_command_end WHEN TAG IN ('CREATE VIEW')
    EXECUTE FUNCTION rdb2rdf.convert_restored_view();
ALTER EVENT TRIGGER rdb2rdf_convert_restored_view ENABLE ALWAYS;
