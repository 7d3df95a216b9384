\set people `cat people.ttl`
\pset footer off
CREATE EXTENSION rdb2rdf;
CREATE SCHEMA university;
SET search_path = university;
\i university.sql
RESET search_path;
\set ECHO all

-- RDF in, tables out
SELECT rdf_load(:'people');
SELECT * FROM rdf_to_tables('kb', layout => 'compact') WHERE action = 'create table';
SELECT * FROM kb.person;
SELECT s.name, t.name AS knows, c.label->>'de' AS who_teaches
FROM kb.student s JOIN kb.teacher t ON t.uri = s.knows JOIN kb.course c ON c.uri = t.teaches;

-- Tables in, RDF out
SELECT * FROM rdf_export_schema('university') LIMIT 12;

-- Tables as a graph that is always current
SELECT rdf_map_schema('university');
UPDATE university.student SET name = 'Robert' WHERE s_id = 1;
SELECT predicate, object FROM rdf_triples WHERE subject = 'http://localhost/university/student/s_id=1';
