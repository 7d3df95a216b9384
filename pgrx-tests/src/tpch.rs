//! TPC-H: its tables, and its 22 queries in SQL and in SPARQL.

use crate::bench::Rows;
use crate::{Database, project_file, read, text};
use std::fmt::Display;
use std::io::{BufWriter, Write};
use std::path::Path;
use tpchgen::generators::{
    CustomerGenerator, LineItemGenerator, NationGenerator, OrderGenerator, PartGenerator,
    PartSuppGenerator, RegionGenerator, SupplierGenerator,
};

/// Makes the tables with their keys and statistics, maps them, and gives the number of triples.
pub fn create(db: &mut Database<'_>, folder: &Path, scale: f64) -> u64 {
    db.run(read(folder.join("schema.sql")));
    // The mapping gives each row a type, and a triple for each column that is not just part of its
    // IRI.
    let triples = 4 * copy(db, "region", RegionGenerator::new(scale, 1, 1).iter())
        + 5 * copy(db, "nation", NationGenerator::new(scale, 1, 1).iter())
        + 8 * copy(db, "supplier", SupplierGenerator::new(scale, 1, 1).iter())
        + 9 * copy(db, "customer", CustomerGenerator::new(scale, 1, 1).iter())
        + 10 * copy(db, "part", PartGenerator::new(scale, 1, 1).iter())
        + 6 * copy(db, "partsupp", PartSuppGenerator::new(scale, 1, 1).iter())
        + 10 * copy(db, "orders", OrderGenerator::new(scale, 1, 1).iter())
        + 17 * copy(db, "lineitem", LineItemGenerator::new(scale, 1, 1).iter());
    db.run(read(folder.join("keys.sql")));
    db.run("VACUUM ANALYZE");
    db.run(format!(
        "SELECT rdf_map('tpch', {})",
        text(read(folder.join("mapping.r2rml.ttl")))
    ));
    triples
}

fn copy(db: &mut Database<'_>, table: &str, rows: impl Iterator<Item = impl Display>) -> u64 {
    let mut input = BufWriter::new(
        db.client
            .copy_in(&format!("COPY {table} FROM STDIN (DELIMITER '|')"))
            .unwrap(),
    );
    for row in rows {
        writeln!(input, "{}", row.to_string().strip_suffix('|').unwrap()).unwrap();
    }
    input
        .into_inner()
        .map_err(|error| error.into_error())
        .unwrap()
        .finish()
        .unwrap()
}

pub struct Query {
    pub name: String,
    pub sql: String,
    pub sparql: String,
}

pub fn queries() -> impl Iterator<Item = Query> {
    (1..=22).map(|number| {
        let name = format!("{number:02}");
        let [sql, sparql] =
            ["sql", "rq"].map(|kind| read(project_file(&format!("pgrx-tests/tpch/{name}.{kind}"))));
        Query { name, sql, sparql }
    })
}

impl Query {
    /// The statement that runs the SPARQL, and gives the columns and types that the SQL gives.
    pub fn through_sparql(&self, db: &mut Database<'_>) -> String {
        let statement = db.client.prepare(&self.sql).unwrap();
        let columns: Vec<String> = statement
            .columns()
            .iter()
            .map(|column| format!("\"{}\" {}", column.name(), column.type_()))
            .collect();
        format!(
            "SELECT * FROM rdf_select({}) AS answer({})",
            text(&self.sparql),
            columns.join(", ")
        )
    }
}

/// Checks for the same rows in the same order. The two languages may round a quotient at different
/// digits.
pub fn compare(by_sparql: &Rows, by_sql: &Rows) -> Result<(), String> {
    let same =
        |(ours, theirs): (&String, &String)| match (ours.parse::<f64>(), theirs.parse::<f64>()) {
            (Ok(ours), Ok(theirs)) => (ours - theirs).abs() <= 1e-13 * theirs.abs(),
            _ => ours == theirs,
        };
    if by_sql.iter().flatten().all(String::is_empty) {
        return Err("SQL finds nothing at this scale, so agreeing would prove nothing".to_owned());
    }
    if by_sparql.len() != by_sql.len() {
        return Err(format!(
            "{} rows, but SQL gives {}",
            by_sparql.len(),
            by_sql.len()
        ));
    }
    match by_sparql
        .iter()
        .zip(by_sql)
        .find(|(ours, theirs)| !ours.iter().zip(*theirs).all(same))
    {
        Some((ours, theirs)) => Err(format!("{ours:?}, but SQL gives {theirs:?}")),
        None => Ok(()),
    }
}
