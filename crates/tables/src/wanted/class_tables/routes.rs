//! Which table and column each thing and each value goes to. Tables and columns are given by their
//! positions in the plan.

use crate::census::ValueKey;
use crate::census::counts::Iris;
use crate::census::things::{Profile, Things};
use crate::census::values::{ValueCounts, ValueKind};
use crate::wanted::plan::{ColumnKey, Plan, TableKey};
use foldhash::HashMap;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_reason::schema::Schema;
use rdb2rdf_reason::vocabulary::Side;

#[derive(Clone, Copy, Debug)]
pub enum Destination {
    /// A column of the thing's row in a class table.
    Column { table: usize, column: usize },
    /// A row of its own.
    SideTable { table: usize },
}

pub struct Routes<'a> {
    /// By profile.
    class_tables: Vec<Vec<usize>>,
    destinations: HashMap<ValueKind<'a>, Vec<Destination>>,
    pub labels_table: usize,
    pub uris_table: usize,
}

impl<'a> Routes<'a> {
    pub fn new(
        plan: &Plan,
        iris: &Iris,
        things: &Things,
        values: &ValueCounts<'a>,
        schema: &Schema,
    ) -> Result<Self> {
        let find_class_table = |class| find_table(plan, &TableKey::Class(iris[class].clone()));
        let mut class_tables = Vec::new();
        for classes in &things.profiles {
            let tables: Result<Vec<usize>> = classes.iter().map(find_class_table).collect();
            class_tables.push(tables?);
        }
        let mut destinations = HashMap::default();
        for kind in values.by_kind.keys() {
            let key = ValueKey {
                property: iris[&kind.property].clone(),
                datatype: kind.datatype.to_owned(),
            };
            let classes =
                things.classes_keeping(kind.profile, kind.property, Side::Subject, schema);
            let of_kind = classes
                .iter()
                .map(|class| find_destination(plan, &iris[class], &key));
            destinations.insert(*kind, of_kind.collect::<Result<_>>()?);
        }
        Ok(Self {
            class_tables,
            destinations,
            labels_table: find_table(plan, &TableKey::Labels)?,
            uris_table: find_table(plan, &TableKey::Uris)?,
        })
    }

    /// The tables in which a thing of this profile has a row.
    pub fn class_tables(&self, profile: Profile) -> &[usize] {
        &self.class_tables[profile as usize]
    }

    pub fn destinations(&self, kind: ValueKind<'a>) -> &[Destination] {
        self.destinations.get(&kind).map_or(&[], Vec::as_slice)
    }
}

fn find_destination(plan: &Plan, class: &str, key: &ValueKey) -> Result<Destination> {
    let table = find_table(plan, &TableKey::Class(class.to_owned()))?;
    if let Some(column) = plan.tables[table].position(&ColumnKey::value(key)) {
        return Ok(Destination::Column { table, column });
    }
    let table = find_table(plan, &TableKey::side(class, key))?;
    Ok(Destination::SideTable { table })
}

fn find_table(plan: &Plan, key: &TableKey) -> Result<usize> {
    plan.position(key)
        .ok_or_else(|| Error::internal("a table is missing from the plan"))
}
