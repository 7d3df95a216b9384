-- A right is USAGE on one of these.
CREATE DOMAIN rdb2rdf.read_right AS boolean;
CREATE DOMAIN rdb2rdf.write_right AS boolean;
CREATE DOMAIN rdb2rdf.admin_right AS boolean;
CREATE DOMAIN rdb2rdf.network_right AS boolean;

CREATE FUNCTION @extschema@.rdf_grant(role name, level text, network boolean = false) RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_grant IS 'Sets a role''s level to read, write or admin, and says whether it may reach the network.';

CREATE FUNCTION @extschema@.rdf_revoke(role name) RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.rdf_revoke IS 'Takes away what rdf_grant gave a role.';

-- Table privileges are not enough: pg_write_all_data has them all, and a mapping runs SQL as its readers.
CREATE FUNCTION rdb2rdf.refuse_direct_write() RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT pg_has_role((SELECT relowner FROM pg_class WHERE oid = TG_RELID), 'USAGE') THEN
        RAISE EXCEPTION 'permission denied to write the internal table rdb2rdf.%', TG_TABLE_NAME
            USING ERRCODE = 'insufficient_privilege', HINT = 'Use the rdf_ functions.';
    END IF;
    RETURN NULL;
END
$$;

DO $$
DECLARE
    member record;
BEGIN
    FOR member IN
        SELECT c.oid::regclass AS name FROM pg_class c
        JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e'
        JOIN pg_extension e ON e.oid = d.refobjid
        WHERE e.extname = 'rdb2rdf' AND c.relkind = 'r'
    LOOP
        EXECUTE format('CREATE TRIGGER refuse_direct_write BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON %s '
                       'EXECUTE FUNCTION rdb2rdf.refuse_direct_write()', member.name);
    END LOOP;

    -- ALTER DEFAULT PRIVILEGES must neither hand out a right nor withhold a function. Each function checks for itself.
    FOR member IN
        SELECT DISTINCT o.identity, o.type, a.grantee
        FROM pg_depend d
        JOIN pg_extension e ON e.oid = d.refobjid AND d.deptype = 'e'
        LEFT JOIN pg_class c ON d.classid = 'pg_class'::regclass AND c.oid = d.objid
        LEFT JOIN pg_type t ON d.classid = 'pg_type'::regclass AND t.oid = d.objid AND t.typtype = 'd'
        LEFT JOIN aclexplode(coalesce(c.relacl, t.typacl, acldefault('T', t.typowner))) a ON a.grantee <> e.extowner,
        pg_identify_object(d.classid, d.objid, 0) o
        WHERE e.extname = 'rdb2rdf' AND (a.grantee IS NOT NULL OR o.type IN ('function', 'aggregate'))
    LOOP
        IF member.type IN ('function', 'aggregate') THEN
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', member.identity);
        ELSE
            EXECUTE format('REVOKE ALL ON %s %s FROM %s', CASE member.type WHEN 'type' THEN 'TYPE' ELSE 'TABLE' END,
                           member.identity, CASE member.grantee WHEN 0 THEN 'PUBLIC' ELSE member.grantee::regrole::text END);
        END IF;
    END LOOP;
END
$$;

GRANT USAGE ON SCHEMA rdb2rdf TO PUBLIC;
