//! The id and the classes that the last run gave a node, as its table `uris` has them.

use crate::pg::spi::Statement;
use crate::pg::value::Value;
use crate::project::entailed::read_iris;
use crate::store::dictionary;
use foldhash::HashMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_sql::{Alias, Name, Relation, Select};
use rdb2rdf_tables::census::counts::CensusCounts;
use rdb2rdf_tables::difference::rows::is_listed;
use rdb2rdf_tables::wanted::plan::{Plan, TableKey};

const BATCH: usize = 1024;

#[derive(Default)]
pub struct EarlierThing {
    pub id: i64,
    /// Sorted, and empty if the node was in no table.
    pub classes: Vec<TermId>,
}

pub struct EarlierThings {
    query: Select,
    classes_by_table: HashMap<String, TermId>,
    known: HashMap<TermId, EarlierThing>,
}

impl EarlierThings {
    /// `plan` and `counts` are the last run's.
    pub fn new(schema: &str, plan: &Plan, counts: &CensusCounts) -> Result<Self> {
        let iris = read_iris(counts)?;
        let mut classes_by_table = HashMap::default();
        for class in counts.classes() {
            if let Some(iri) = iris.get(&class)
                && let Some(table) = plan.table(&TableKey::Class(iri.clone()))
            {
                classes_by_table.insert(table.name.clone(), class);
            }
        }
        let row = Alias(0);
        let uris = Relation::Only(Name::new(schema, "uris")).aliased(row);
        let columns = ["uri", "class", "id"].map(|name| row.column(name));
        Ok(Self {
            query: Select::new(columns, [uris]).filter(is_listed(row.column("uri"))),
            classes_by_table,
            known: HashMap::default(),
        })
    }

    /// The node must have been looked up.
    pub fn get(&self, node: TermId) -> &EarlierThing {
        &self.known[&node]
    }

    pub fn look_up(&mut self, nodes: impl Iterator<Item = TermId>) -> Result<()> {
        let mut unknown: Vec<TermId> = nodes
            .filter(|node| !self.known.contains_key(node))
            .collect();
        unknown.sort_unstable();
        unknown.dedup();
        for node in &unknown {
            self.known.insert(*node, EarlierThing::default());
        }
        for batch in unknown.chunks(BATCH) {
            let uris = dictionary::values(batch)?.into_iter();
            let nodes_by_uri: HashMap<String, TermId> =
                uris.map(|(node, uri)| (uri, node)).collect();
            let statement = Statement::generated(&self.query)
                .bind(Value::texts(nodes_by_uri.keys().map(String::as_str)));
            // The table was found unedited under a lock, which is newer than the run's snapshot.
            statement.fresh().collect(|row| {
                if let Some(node) = nodes_by_uri.get(row.text(0))
                    && let Some(thing) = self.known.get_mut(node)
                {
                    thing.id = row.integer(2);
                    thing.classes.extend(self.classes_by_table.get(row.text(1)));
                    thing.classes.sort_unstable();
                }
            })?;
        }
        Ok(())
    }
}
