// Loads an RDF file with node-postgres, and asks about one person in SPARQL.
//
//     node query.mjs ../people.ttl Ann
//
// PGHOST, PGDATABASE and PGUSER say where to connect.

import { readFile } from "node:fs/promises";
import pg from "pg";

const FRIENDS = "SELECT ?age ?friend { ?person ex:name ?name ; ex:age ?age ; ex:knows/ex:name ?friend }";

const [file, name] = process.argv.slice(2);
const client = new pg.Client();
await client.connect();
try {
  // Without the cast, PostgreSQL would choose the rdf_load that takes text.
  const loaded = await client.query("SELECT rdf_load($1::bytea) AS triples", [await readFile(file)]);
  console.log(`${loaded.rows[0].triples} new triples`);

  // A binding is a value, whatever it holds, so the name needs no escaping.
  const found = await client.query("SELECT rdf_query($1, $2) AS solution", [FRIENDS, { name }]);
  for (const { solution } of found.rows) {
    console.log(solution);
  }
} finally {
  await client.end();
}
