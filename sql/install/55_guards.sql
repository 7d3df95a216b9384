-- Refusals of what would damage the store, or would only seem to work.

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
