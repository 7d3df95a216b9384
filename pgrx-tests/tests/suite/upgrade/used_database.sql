-- One of each thing that a user of 0.1.0 can have, on top of what `populate` makes. Every release must be able to run this.

-- Stored and inferred triples in named graphs, and the tables that are generated from them.
SELECT rdf_load('<http://e/Cat> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://e/Animal> .', graph => 'urn:ontology');
SELECT rdf_load('@prefix e: <http://e/> . e:tom a e:Cat ; e:called "Tom"@en, "Tomas"@sv ; e:lives 9 .', graph => 'urn:pets');
SELECT rdf_entail('urn:pets', 'urn:ontology');
SELECT rdf_to_tables('pets', 'urn:pets', ontology => 'urn:ontology');
SELECT rdf_to_statements('pet_statements', 'urn:pets', inferred => true);

-- A direct mapping in each style.
CREATE SCHEMA firm;
CREATE TABLE firm.dept (id int PRIMARY KEY, name text);
CREATE TABLE firm.emp (id int PRIMARY KEY, name text, age int, dept int REFERENCES firm.dept);
CREATE INDEX dept_by_name ON firm.dept (name);
INSERT INTO firm.dept VALUES (1, 'Research');
INSERT INTO firm.emp VALUES (1, 'Eve', 30, 1), (2, 'Fay', NULL, NULL);
SELECT rdf_map_schema('firm', 'http://firm/');
SELECT rdf_set_prefix('emp', 'http://firm/emp#');
SELECT rdf_map_schema('firm', 'http://' || style || '/', style, graph => 'urn:' || style, name => style)
FROM unnest(ARRAY['hash', 'slash', 'edges']) style;
SELECT rdf_map_schema('pets', style => 'original', graph => 'urn:original');

-- R2RML and D2RQ.
CREATE SCHEMA paint;
CREATE TABLE paint.tin (id int PRIMARY KEY, colour text, litres numeric);
INSERT INTO paint.tin VALUES (1, 'R', 2.5), (2, 'G', 1);
SELECT rdf_map('r2rml', $$
    @prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix e: <http://e/> .
    e:Tins rr:logicalTable [ rr:sqlQuery "SELECT id, litres FROM paint.tin WHERE litres > 0" ] ;
        rr:subjectMap [ rr:template "http://e/tin{id}" ; rr:class e:Tin ] ;
        rr:predicateObjectMap [ rr:predicate e:litres ; rr:objectMap [ rr:column "litres" ] ] .$$);
SELECT rdf_map('d2rq', $$
    @prefix d2rq: <http://www.wiwiss.fu-berlin.de/suhl/bizer/D2RQ/0.1#> . @prefix e: <http://e/> .
    e:database a d2rq:Database .
    e:Tins a d2rq:ClassMap ; d2rq:dataStorage e:database ; d2rq:uriPattern "http://e/tin@@tin.id@@" .
    e:colours a d2rq:PropertyBridge ; d2rq:belongsToClassMap e:Tins ; d2rq:property e:colour ; d2rq:column "tin.colour" ;
        d2rq:translateWith [ d2rq:translation [ d2rq:dbValue "R" ; d2rq:rdfValue "red" ],
                                              [ d2rq:dbValue "G" ; d2rq:rdfValue "green" ] ] .$$, schema => 'paint');

-- Levels, and a user's own grant on one of our functions.
SELECT rdf_grant('reader', 'read'), rdf_grant('writer', 'write'), rdf_grant('downloader', 'write', network => true),
       rdf_grant('administrator', 'admin'), rdf_grant('analyst', 'read'), rdf_grant('former', 'admin', network => true);
SELECT rdf_revoke('former');
REVOKE EXECUTE ON FUNCTION rdf_diagram FROM PUBLIC;
GRANT EXECUTE ON FUNCTION rdf_diagram TO administrator;
GRANT USAGE ON SCHEMA firm, paint, pets, shop TO PUBLIC;
GRANT SELECT ON ALL TABLES IN SCHEMA firm, paint, pets, shop TO PUBLIC;

-- SPARQL views.
CREATE SCHEMA report;
GRANT USAGE ON SCHEMA report TO PUBLIC;
GRANT CREATE ON SCHEMA report TO analyst;
SELECT rdf_create_view('report.stored', 'SELECT ?name ?age { ?who e:name ?name ; e:age ?age }');
SELECT rdf_create_view('report.live', 'SELECT ?name ?age { ?who emp:name ?name OPTIONAL { ?who emp:age ?age } }');
SELECT rdf_create_view('report.depts', 'SELECT ?name ?id { ?dept <http://firm/dept#name> ?name ; <http://firm/dept#id> ?id }');
SELECT rdf_create_view('report.translated', 'SELECT ?colour ?litres { ?tin e:colour ?colour ; e:litres ?litres }');
SELECT rdf_create_view('report.entailed', 'SELECT ?who { ?who a e:Person }', entail => true);
SELECT rdf_create_view('report.all_graphs', 'SELECT ?pet ?lives { ?pet e:lives ?lives }', union_graphs => true);
SELECT rdf_create_view('report.counted', 'SELECT (COUNT(*) AS ?staff) { ?who emp:name ?name }');
SELECT rdf_create_view('report.empty', 'SELECT ?motto { ?who e:motto ?motto }');
SELECT rdf_create_view('report.draft', 'SELECT ?name ?id { ?who emp:name ?name ; emp:id ?id }');
ALTER VIEW report.draft RENAME COLUMN name TO "Full name";
ALTER VIEW report.draft RENAME TO renamed;
SET ROLE analyst;
SELECT rdf_create_view('report.owned', 'SELECT ?name ?id { ?who emp:name ?name ; emp:id ?id }');
GRANT SELECT ON report.owned TO reader WITH GRANT OPTION;
GRANT SELECT (id) ON report.owned TO writer;
COMMENT ON VIEW report.owned IS 'The analyst''s staff list';
COMMENT ON COLUMN report.owned.id IS 'The staff number';
RESET ROLE;
GRANT SELECT ON report.stored TO PUBLIC;

-- Users' own objects on those views, and on ours.
CREATE VIEW report.adults AS SELECT name FROM report.stored WHERE age >= 18 UNION ALL SELECT name FROM report.live WHERE age >= 18;
CREATE MATERIALIZED VIEW report.kept_staff AS SELECT "Full name", id FROM report.renamed;
CREATE FUNCTION report.age_of(person text) RETURNS integer LANGUAGE sql STABLE
    AS 'SELECT age FROM report.live WHERE name = person';
CREATE FUNCTION report.list_staff() RETURNS SETOF report.live LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT * FROM report.live;
END;
CREATE VIEW report.through_functions AS SELECT name, report.age_of(name) FROM report.list_staff();
CREATE VIEW report.triples AS SELECT * FROM rdf_triples;
CREATE VIEW report.graphs AS SELECT * FROM rdf_graphs;
CREATE VIEW report.mappings AS SELECT * FROM rdf_mappings;
CREATE VIEW report.prefixes AS SELECT * FROM rdf_prefixes;
CREATE TABLE report.kept_triples AS SELECT triple FROM rdf_find('e:tom') triple;
