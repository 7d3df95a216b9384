#!/bin/sh
# load_and_export.sh INPUT OUTPUT
#
# Loads an RDF file from this machine, and writes all graphs to a file here as N-Quads. PGHOST, PGDATABASE and PGUSER
# say where to connect.
set -eu

psql --no-psqlrc --quiet --no-align --tuples-only --single-transaction --set ON_ERROR_STOP=1 \
    --set input="$1" --set output="$2" --file - <<'SQL'
-- A large object streams, so the file may be of any size, and compressed.
\lo_import :input
\set object :LASTOID
SELECT rdf_load_object(:object) || ' new triples';
\lo_unlink :object

-- Without FETCH_COUNT, psql would hold the whole export in memory.
\set FETCH_COUNT 10000
SELECT rdf_export('nquads') \g :output
SQL
