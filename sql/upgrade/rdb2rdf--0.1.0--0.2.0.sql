\echo Use "ALTER EXTENSION rdb2rdf UPDATE" to load this file. \quit

-- sql/install describes each object. Only PostgreSQL's own may be found by a bare name.
SET LOCAL search_path = pg_catalog, pg_temp;

-- The store. No table is rewritten. The writer's table comes first, where each writer of 0.1.0 starts too.

ALTER TABLE rdb2rdf.writer ADD turn bigint NOT NULL DEFAULT 1;
-- '0' stood for no write at all, and a subscriber has a row of its own beside the publisher's.
DELETE FROM rdb2rdf.writer
WHERE transaction = '0' OR ctid <> (SELECT min(ctid) FROM rdb2rdf.writer WHERE transaction <> '0');
ALTER TABLE rdb2rdf.writer ALTER turn DROP DEFAULT, ADD PRIMARY KEY (turn), REPLICA IDENTITY DEFAULT;

ALTER TABLE rdb2rdf.term REPLICA IDENTITY USING INDEX term_id;

ALTER TABLE rdb2rdf.graph ADD changed timestamptz NOT NULL DEFAULT '-infinity', DROP CONSTRAINT graph_pkey;
ALTER TABLE rdb2rdf.graph ADD PRIMARY KEY (id, changed);

ALTER TABLE rdb2rdf.thing ADD PRIMARY KEY (schema, id), REPLICA IDENTITY DEFAULT;
DROP INDEX rdb2rdf.thing_schema;

CREATE OR REPLACE FUNCTION rdb2rdf.asserted(graph_id bigint) RETURNS TABLE (subject bigint, predicate bigint, object bigint)
    LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT subject, predicate, object FROM rdb2rdf.quad
    WHERE inferred IS NULL AND CASE WHEN graph_id = 0 THEN graph IS NULL WHEN graph_id = -1 THEN true ELSE graph = graph_id END;
END;

-- RDF to tables.

-- Users' views and functions may depend on the old function, and under its old name it would make calls ambiguous.
ALTER FUNCTION @extschema@.rdf_to_tables(text, text, boolean, boolean, boolean, text[], text[], jsonb, text, boolean)
    RENAME TO rdf_to_tables_0_1;
ALTER FUNCTION @extschema@.rdf_to_tables_0_1(text, text, boolean, boolean, boolean, text[], text[], jsonb, text, boolean)
    SET SCHEMA rdb2rdf;
COMMENT ON FUNCTION rdb2rdf.rdf_to_tables_0_1 IS 'rdf_to_tables with the arguments of 0.1.0, for the views and functions of that time.';

CREATE FUNCTION @extschema@.rdf_to_tables(schema text, graph text = NULL, entail boolean = NULL, keep_things boolean = NULL,
                                          tbox boolean = NULL, languages text[] = NULL, functional text[] = NULL,
                                          datatypes jsonb = NULL, ontology text = NULL, dry_run boolean = false,
                                          layout text = NULL, classes text[] = NULL, union_graphs boolean = NULL)
    RETURNS TABLE (action text, relation text, detail text) LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_to_tables(text, text, boolean, boolean, boolean, text[], text[], jsonb, text, boolean, text, text[], boolean)
    IS 'Makes a table for each class of a stored graph, or brings those tables up to date.';

-- Each function that has gained arguments gets the privileges of its predecessor, and no others.
DO $$
DECLARE
    successor record;
    privilege record;
BEGIN
    FOR successor IN
        SELECT new.oid::regprocedure AS routine, new.proowner AS owner, coalesce(new.proacl, acldefault('f', new.proowner)) AS acl,
               old.proowner AS old_owner, coalesce(old.proacl, acldefault('f', old.proowner)) AS old_acl
        FROM pg_extension e
        JOIN pg_depend d ON d.refclassid = 'pg_extension'::regclass AND d.refobjid = e.oid AND d.deptype = 'e'
        JOIN pg_proc new ON d.classid = 'pg_proc'::regclass AND new.oid = d.objid
        JOIN pg_proc old ON old.pronamespace = 'rdb2rdf'::regnamespace AND old.proname = new.proname || '_0_1'
        WHERE e.extname = 'rdb2rdf'
    LOOP
        FOR privilege IN SELECT grantee FROM aclexplode(successor.acl) WHERE grantee <> successor.owner LOOP
            EXECUTE format('REVOKE ALL ON FUNCTION %s FROM %s', successor.routine,
                           CASE privilege.grantee WHEN 0 THEN 'PUBLIC' ELSE privilege.grantee::regrole::text END);
        END LOOP;
        FOR privilege IN SELECT grantee, is_grantable FROM aclexplode(successor.old_acl) WHERE grantee <> successor.old_owner LOOP
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO %s %s', successor.routine,
                           CASE privilege.grantee WHEN 0 THEN 'PUBLIC' ELSE privilege.grantee::regrole::text END,
                           CASE WHEN privilege.is_grantable THEN 'WITH GRANT OPTION' END);
        END LOOP;
        -- PostgreSQL takes what a script grants for the extension's own privileges, which dumps leave out. No command
        -- says otherwise, so these two put back the record of a fresh install.
        UPDATE pg_init_privs SET initprivs = acldefault('f', successor.owner)
        WHERE classoid = 'pg_proc'::regclass AND objoid = successor.routine;
        DELETE FROM pg_shdepend
        WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
          AND classid = 'pg_proc'::regclass AND objid = successor.routine AND deptype = 'i' AND refobjid <> successor.owner;
    END LOOP;
END
$$;

-- Operators.

-- Its argument. Each row of a recursive path passes through it, and it fails once they hold more than rdb2rdf.path_memory.
CREATE FUNCTION rdb2rdf.within_path_memory(value anyelement) RETURNS anyelement
    LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'rdb2rdf_within_path_memory';

-- SPARQL views.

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

COMMENT ON FUNCTION @extschema@.rdf_refresh_view IS 'Chooses the column types of a view from rdf_create_view anew.';

-- Whether the view compiles to the SQL with this digest, and its rows for when it does not.
CREATE FUNCTION rdb2rdf.view_is_current(definition text, digest text, must_be boolean) RETURNS boolean
    LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME', 'rdb2rdf_view_is_current';
CREATE FUNCTION rdb2rdf.view_rows(definition text) RETURNS SETOF jsonb
    LANGUAGE c STABLE STRICT ROWS 1 AS 'MODULE_PATHNAME', 'rdb2rdf_view_rows';

-- Gives a view that 0.1.0 made today's form. The event trigger does so as soon as a restore has made it.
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

-- Guards.

-- The library looks for this type, and touches no table without it. Each release that changes the SQL renames it.
CREATE TYPE rdb2rdf.version_0_2 AS ENUM ();

-- A session keeps the library that it has loaded. That of 0.1.0 starts each write with this update, and no later one does.
CREATE FUNCTION rdb2rdf.refuse_old_library() RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RAISE EXCEPTION 'rdb2rdf has been updated, and this session still has the library of 0.1.0'
        USING ERRCODE = 'object_not_in_prerequisite_state', HINT = 'Disconnect, and connect again.';
END
$$;
CREATE TRIGGER refuse_old_library BEFORE UPDATE ON rdb2rdf.writer EXECUTE FUNCTION rdb2rdf.refuse_old_library();

-- The last transaction that has filled each table from a dump or a publisher. It tells open sessions of the change.
CREATE TABLE rdb2rdf.restored (relation name NOT NULL, transaction xid8 NOT NULL);
ALTER TABLE rdb2rdf.restored REPLICA IDENTITY FULL;

-- The ids of two stores mean different terms, so one store's rows among another's would state triples that nobody did.
-- A dump may fill a table with many INSERTs in a row, so the session remembers which table it found empty.
CREATE FUNCTION rdb2rdf.restore_only_into_empty() RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    has_rows boolean;
BEGIN
    IF current_setting('rdb2rdf_restore.relation', true) IS DISTINCT FROM TG_RELID::text THEN
        EXECUTE format('SELECT EXISTS (SELECT FROM %s)', TG_RELID::regclass) INTO has_rows;
        IF has_rows THEN
            RAISE EXCEPTION 'cannot restore into rdb2rdf.%, because the RDF store holds triples already', TG_TABLE_NAME
                USING ERRCODE = 'object_not_in_prerequisite_state',
                      HINT = 'Restore into a new database. To merge two stores, use rdf_export and rdf_load.';
        END IF;
        PERFORM set_config('rdb2rdf_restore.relation', TG_RELID::text, false);
    END IF;
    UPDATE rdb2rdf.restored SET transaction = pg_current_xact_id()
    WHERE relation = TG_TABLE_NAME AND transaction <> pg_current_xact_id();
    INSERT INTO rdb2rdf.restored SELECT TG_TABLE_NAME, pg_current_xact_id()
    WHERE NOT EXISTS (SELECT FROM rdb2rdf.restored WHERE relation = TG_TABLE_NAME);
    RETURN NULL;
END
$$;

-- A dump and a subscription's first copy run with an empty search_path, which the extension's own writes never do.
CREATE TRIGGER restore_only_into_empty BEFORE INSERT ON rdb2rdf.term
    WHEN (current_setting('search_path') = '') EXECUTE FUNCTION rdb2rdf.restore_only_into_empty();
CREATE TRIGGER restore_only_into_empty BEFORE INSERT ON rdb2rdf.quad
    WHEN (current_setting('search_path') = '') EXECUTE FUNCTION rdb2rdf.restore_only_into_empty();
CREATE TRIGGER restore_only_into_empty BEFORE INSERT ON rdb2rdf.graph
    WHEN (current_setting('search_path') = '') EXECUTE FUNCTION rdb2rdf.restore_only_into_empty();
ALTER TABLE rdb2rdf.term ENABLE ALWAYS TRIGGER restore_only_into_empty;
ALTER TABLE rdb2rdf.quad ENABLE ALWAYS TRIGGER restore_only_into_empty;
ALTER TABLE rdb2rdf.graph ENABLE ALWAYS TRIGGER restore_only_into_empty;

-- Writes, counts and entailment take the store as a whole, and a dump leaves out a policy on an extension's table.
CREATE FUNCTION rdb2rdf.refuse_row_security() RETURNS event_trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    secured record;
BEGIN
    FOR secured IN
        SELECT c.oid, c.relname, c.relrowsecurity FROM pg_extension e
        JOIN pg_depend d ON d.refclassid = 'pg_extension'::regclass AND d.refobjid = e.oid AND d.deptype = 'e'
        JOIN pg_class c ON d.classid = 'pg_class'::regclass AND c.oid = d.objid
        WHERE e.extname = 'rdb2rdf' AND (c.relrowsecurity OR EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid))
    LOOP
        IF EXISTS (SELECT FROM pg_event_trigger_ddl_commands()
                   WHERE (classid = 'pg_class'::regclass AND objid = secured.oid AND secured.relrowsecurity)
                      OR (classid = 'pg_policy'::regclass AND objid IN (SELECT oid FROM pg_policy WHERE polrelid = secured.oid))) THEN
            RAISE EXCEPTION 'row-level security on rdb2rdf.% is not supported', secured.relname
                USING ERRCODE = 'feature_not_supported',
                      DETAIL = 'A role with the read level reads all stored triples.',
                      HINT = 'Keep what only some may read in tables with policies, and map those.';
        END IF;
    END LOOP;
END
$$;
CREATE EVENT TRIGGER rdb2rdf_refuse_row_security ON ddl_command_end WHEN TAG IN ('ALTER TABLE', 'CREATE POLICY')
    EXECUTE FUNCTION rdb2rdf.refuse_row_security();
ALTER EVENT TRIGGER rdb2rdf_refuse_row_security ENABLE ALWAYS;

CREATE TRIGGER refuse_direct_write BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON rdb2rdf.restored
    EXECUTE FUNCTION rdb2rdf.refuse_direct_write();

-- ALTER DEFAULT PRIVILEGES must neither open a new table nor withhold a new function. Older objects keep their grants.
DO $$
DECLARE
    grantee oid;
    routine regprocedure;
BEGIN
    FOR grantee IN
        SELECT DISTINCT a.grantee FROM pg_class, aclexplode(relacl) a
        WHERE oid = 'rdb2rdf.restored'::regclass AND a.grantee <> relowner
    LOOP
        EXECUTE format('REVOKE ALL ON rdb2rdf.restored FROM %s', CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END);
    END LOOP;
    FOREACH routine IN ARRAY ARRAY[
        'rdb2rdf.within_path_memory', 'rdb2rdf.plan_sparql_view', 'rdb2rdf.sparql_view',
        'rdb2rdf.plan_view_column', 'rdb2rdf.view_column',
        'rdb2rdf.view_is_current', 'rdb2rdf.view_rows', 'rdb2rdf.convert_view', 'rdb2rdf.convert_restored_view',
        'rdb2rdf.refuse_old_library', 'rdb2rdf.restore_only_into_empty', 'rdb2rdf.refuse_row_security']::regproc[]
    LOOP
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', routine);
    END LOOP;
END
$$;

-- Users' objects.

DO $$
DECLARE
    old_view oid;
    secured regclass;
BEGIN
    FOR old_view IN
        SELECT DISTINCT c.oid FROM pg_depend d
        JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
        JOIN pg_class c ON c.oid = r.ev_class AND NOT pg_is_other_temp_schema(c.relnamespace)
        WHERE d.refclassid = 'pg_proc'::regclass AND d.refobjid = 'rdb2rdf.check_view'::regproc
    LOOP
        PERFORM rdb2rdf.convert_view(old_view);
    END LOOP;
    FOR secured IN
        SELECT oid FROM pg_class
        WHERE relnamespace = 'rdb2rdf'::regnamespace AND relname IN ('term', 'quad', 'graph', 'prefix') AND relrowsecurity
    LOOP
        RAISE WARNING 'row-level security on % is not supported', secured
            USING DETAIL = 'The roles that it applies to are refused until it is disabled.',
                  HINT = 'Keep what only some may read in tables with policies, and map those.';
    END LOOP;
END
$$;
