//! The id and the classes that the last run gave a node, as its table `uris` has them.

use crate::pg::spi::Statement;
use crate::pg::value::Value;
use crate::project::tally::{Iris, Tally};
use crate::store::dictionary;
use foldhash::HashMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_sql::{Alias, Name, Relation, Select};
use rdb2rdf_tables::plan::{Plan, TableKey};
use rdb2rdf_tables::rows::is_listed;

const BATCH: usize = 1024;

#[derive(Default)]
pub struct Place {
    pub id: i64,
    /// Sorted, and empty if the node was in no table.
    pub classes: Vec<TermId>,
}

pub struct Whereabouts {
    query: Select,
    /// By the name of the table.
    classes: HashMap<String, TermId>,
    pub places: HashMap<TermId, Place>,
}

impl Whereabouts {
    pub fn new(schema: &str, plan: &Plan, tally: &Tally, iris: &Iris) -> Self {
        let class = |term| {
            Some((
                plan.table(&TableKey::Class(iris.get(&term)?.clone()))?
                    .name
                    .clone(),
                term,
            ))
        };
        let (row, uris) = (Alias(0), Relation::Only(Name::new(schema, "uris")));
        let query = Select::new(
            ["uri", "class", "id"].map(|name| row.column(name)),
            [uris.aliased(row)],
        );
        Self {
            query: query.filter(is_listed(row.column("uri"))),
            classes: tally.classes().filter_map(class).collect(),
            places: HashMap::default(),
        }
    }

    /// Gives each of the nodes an entry in `places`.
    pub fn look_up(&mut self, nodes: impl Iterator<Item = TermId>) -> Result<()> {
        let mut unknown: Vec<TermId> = nodes
            .filter(|node| !self.places.contains_key(node))
            .collect();
        unknown.sort_unstable();
        unknown.dedup();
        self.places
            .extend(unknown.iter().map(|node| (*node, Place::default())));
        for batch in unknown.chunks(BATCH) {
            let nodes: HashMap<String, TermId> = dictionary::values(batch)?
                .into_iter()
                .map(|(node, uri)| (uri, node))
                .collect();
            let statement = Statement::generated(&self.query)
                .bind(Value::texts(nodes.keys().map(String::as_str)));
            // The table was found unedited under a lock, which is newer than the run's snapshot.
            statement.fresh().collect(|row| {
                if let Some(place) = nodes
                    .get(row.text(0))
                    .and_then(|node| self.places.get_mut(node))
                {
                    place.id = row.integer(2);
                    place.classes.extend(self.classes.get(row.text(1)));
                    place.classes.sort_unstable();
                }
            })?;
        }
        Ok(())
    }
}
