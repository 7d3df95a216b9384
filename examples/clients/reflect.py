"""Loads an RDF file with psycopg, and reads generated tables and a SPARQL view with SQLAlchemy.

    python reflect.py ../people.ttl

PGHOST, PGDATABASE and PGUSER say where to connect.
"""

import sys
from pathlib import Path

import psycopg
from sqlalchemy import MetaData, Table, create_engine, select

AGES = """
    SELECT ?name (xsd:integer(?value) AS ?age)
    WHERE { ?person ex:name ?name ; ex:age ?value FILTER isNumeric(?value) }
"""


def load(file: Path) -> None:
    with psycopg.connect() as connection:
        # As bytes, the file may be compressed or in another encoding.
        connection.execute("SELECT rdf_load(%s)", [file.read_bytes()])
        connection.execute("SELECT rdf_to_tables('kb')")
        connection.execute("DROP VIEW IF EXISTS ages")
        connection.execute("SELECT rdf_create_view('ages', %s)", [AGES])


def report() -> None:
    with create_engine("postgresql+psycopg://").connect() as connection:
        kb = MetaData(schema="kb")
        kb.reflect(connection)
        student, teacher = kb.tables["kb.student"], kb.tables["kb.teacher"]
        # The generated foreign keys give the join conditions.
        pairs = student.join(kb.tables["kb.student_knows_teacher"]).join(teacher)
        names = select(student.c.name, teacher.c.name).select_from(pairs)
        for who, whom in connection.execute(names):
            print(who, "knows", whom)

        ages = Table("ages", MetaData(), autoload_with=connection)
        for row in connection.execute(select(ages).where(ages.c.age >= 18)):
            print(row.name, "will be", row.age + 1)


if __name__ == "__main__":
    load(Path(sys.argv[1]))
    report()
