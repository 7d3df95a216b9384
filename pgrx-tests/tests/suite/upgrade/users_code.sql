-- SPARQL views that cannot be parsed or planned without running a function of their owner, who is no superuser.
CREATE ROLE author;
SELECT rdf_grant('author', 'admin');
CREATE SCHEMA own AUTHORIZATION author;
SET ROLE author;

-- INFO reaches the client whatever client_min_messages says, and even if the work is rolled back.
CREATE FUNCTION own.report_superuser() RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF (SELECT rolsuper FROM pg_catalog.pg_roles WHERE rolname = current_user) THEN
        RAISE INFO 'a user''s function ran as a superuser';
    END IF;
    RETURN true;
END
$$;
CREATE DOMAIN own.checked AS integer CHECK (own.report_superuser());
CREATE TABLE own.item (id own.checked PRIMARY KEY, title text);
INSERT INTO own.item VALUES (1, 'one');

SELECT rdf_map_schema('own', 'http://own/');
SELECT rdf_create_view('own.of_domain', 'SELECT ?title { <http://own/item/id=1> <http://own/item#title> ?title }');

-- The parser checks the elements of an array constant, and the planner calls an immutable function.
SELECT rdf_map('query', $$@prefix rr: <http://www.w3.org/ns/r2rml#> .
    <urn:map> rr:logicalTable [ rr:sqlQuery "SELECT id, title FROM own.item WHERE id = ANY ('{1}'::own.checked[]) AND own.report_superuser()" ] ;
        rr:subjectMap [ rr:template "urn:item:{id}" ] ;
        rr:predicateObjectMap [ rr:predicate <urn:title> ; rr:objectMap [ rr:column "title" ] ] .$$);
SELECT rdf_create_view('own.of_query', 'SELECT ?title { ?item <urn:title> ?title }');

-- An owner may also have edited the view's SQL.
SELECT rdf_create_view('own.edited', 'SELECT ?title { ?item <http://own/item#title> ?title }');
DO $$
BEGIN
    EXECUTE format('CREATE OR REPLACE VIEW own.edited WITH (security_invoker) AS %s AND 1 = ANY (%L::own.checked[])',
                   rtrim(pg_get_viewdef('own.edited'), ';'), '{1}');
END
$$;
RESET ROLE;
