//! Reads a graph's values and links, counts them for the census, and stages them as rows.

mod ids;
mod values;

use super::staging::{Cell, Staging};
use super::tally::{Iris, Item, Tally};
use super::things::{Entailed, Things};
use crate::pg::report::Progress;
use foldhash::HashMap;
pub use ids::Ids;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_reason::edges::Edges;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::plan::{ColumnKey, Plan, TableKey};
use std::collections::BTreeMap;
use std::rc::Rc;
pub use values::{Values, declared_functional};

/// No server has the locks for more, so counting stops here.
const MOST_LINK_TABLES: usize = 250_000;

pub struct Extraction<'a> {
    entailed: &'a Entailed,
    arguments: &'a Arguments,
    pub things: Things,
    pub staging: Staging,
    /// The part that holds each link table's rows.
    links: HashMap<[TermId; 3], usize>,
}

impl<'a> Extraction<'a> {
    pub fn new(entailed: &'a Entailed, arguments: &'a Arguments, things: Things) -> Self {
        Self {
            entailed,
            arguments,
            things,
            staging: Staging::new(),
            links: HashMap::default(),
        }
    }

    /// The classes of a profile that keep a property: its domains or ranges, or else all.
    fn placement(&self, profile: u32, property: TermId, declared: &Edges) -> Vec<TermId> {
        let classes = &self.things.profiles[profile as usize];
        let implied = self.entailed.schema.implied_predicates(property);
        let mut chosen: Vec<TermId> = implied
            .iter()
            .flat_map(|property| declared.targets_of(*property))
            .filter(|class| classes.binary_search(class).is_ok())
            .collect();
        chosen.sort_unstable();
        chosen.dedup();
        if chosen.is_empty() {
            classes.clone()
        } else {
            chosen
        }
    }

    /// Every thing must have its id by now.
    pub fn read_links(&mut self, progress: &mut Progress) -> Result<()> {
        let query = "SELECT * FROM (SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT subject, predicate, object FROM inferred) triple
                     WHERE predicate <> $2 AND object & 3 <> 2";
        let (schema, mut count) = (&self.entailed.schema, 0_u64);
        let mut routes = HashMap::<(u32, TermId, u32), Rc<[usize]>>::default();
        self.entailed
            .statement(query)
            .bind(self.entailed.rdf_type())
            .for_each(|row| {
                let [subject, object] = [0, 2].map(|column| {
                    self.things
                        .position(row.integer(column))
                        .map(|position| &self.things.all[position])
                });
                let (Some(subject), Some(object)) =
                    (subject.filter(|subject| !subject.is_schema), object)
                else {
                    return Ok(());
                };
                let (route @ (from_profile, property, to_profile), ids) = (
                    (subject.profile, row.integer(1), object.profile),
                    [subject.id, object.id],
                );
                if !routes.contains_key(&route) {
                    let (mut parts, targets) = (
                        Vec::new(),
                        self.placement(to_profile, property, &schema.ranges),
                    );
                    for from in self.placement(from_profile, property, &schema.domains) {
                        parts.extend(targets.iter().map(|to| {
                            *self
                                .links
                                .entry([from, property, *to])
                                .or_insert_with(|| self.staging.add_part())
                        }));
                        if self.links.len() > MOST_LINK_TABLES {
                            return Err(too_many_link_tables());
                        }
                    }
                    if routes.len() > MOST_LINK_TABLES {
                        routes.clear();
                    }
                    routes.insert(route, parts.into());
                }
                routes[&route]
                    .iter()
                    .for_each(|part| self.staging.push(*part, &ids.map(Cell::Integer)));
                count += 1;
                if count.is_multiple_of(1024) {
                    progress.report(|| format!("making tables: {count} links read"));
                }
                Ok(())
            })?;
        Ok(())
    }

    pub fn tally(&self, values: &Values<'_>) -> Result<Tally> {
        let mut tally = Tally::default();
        for (classes, counted) in self.things.profiles.iter().zip(&values.profiles) {
            interrupt::check()?;
            for (thing, count) in counted {
                classes
                    .iter()
                    .for_each(|class| tally.add(Item::Thing(*class, *thing), *count));
            }
        }
        for ((profile, property, datatype), counted) in &values.counts {
            interrupt::check()?;
            for class in self.placement(*profile, *property, &self.entailed.schema.domains) {
                for (shape, count) in counted {
                    tally.add(
                        Item::Values(class, *property, (*datatype).to_owned(), *shape),
                        *count,
                    );
                }
            }
        }
        self.links
            .iter()
            .for_each(|(link, part)| tally.add(Item::Link(*link), self.staging.rows(*part) as i64));
        tally.add(Item::LeftOut, values.left_out as i64);
        Ok(tally)
    }

    /// Stages the rows of all but the link tables, and gives each planned table's part.
    pub fn stage_rows(
        &mut self,
        plan: &Plan,
        iris: &Iris,
        values: &mut Values<'_>,
    ) -> Result<Vec<usize>> {
        let name = |id: &TermId| iris[id].clone();
        let link_parts: BTreeMap<TableKey, usize> = self
            .links
            .iter()
            .map(|([from, property, to], part)| {
                (
                    TableKey::Link {
                        from: name(from),
                        property: name(property),
                        to: name(to),
                    },
                    *part,
                )
            })
            .collect();
        let parts: Vec<usize> = plan
            .tables
            .iter()
            .map(|table| {
                link_parts
                    .get(&table.key)
                    .copied()
                    .unwrap_or_else(|| self.staging.add_part())
            })
            .collect();
        let position = |key: TableKey| {
            plan.position(&key).ok_or_else(|| {
                rdb2rdf_common::error::Error::internal("a table is missing from the plan")
            })
        };
        let class_tables: Vec<Vec<usize>> = self
            .things
            .profiles
            .iter()
            .map(|classes| {
                classes
                    .iter()
                    .map(|class| position(TableKey::Class(name(class))))
                    .collect()
            })
            .collect::<Result<_>>()?;
        // For each kind of value: its tables, with its column in each that is a class table.
        let mut places = HashMap::<(u32, TermId, &str), Vec<(usize, Option<usize>)>>::default();
        for kind @ (profile, property, datatype) in values.counts.keys() {
            for class in self.placement(*profile, *property, &self.entailed.schema.domains) {
                let (table, key) = (
                    position(TableKey::Class(name(&class)))?,
                    ColumnKey::Value {
                        property: name(property),
                        datatype: (*datatype).to_owned(),
                    },
                );
                let column = plan.tables[table]
                    .columns
                    .iter()
                    .position(|column| column.key == key);
                let side = || {
                    position(TableKey::Side {
                        class: name(&class),
                        property: name(property),
                        datatype: (*datatype).to_owned(),
                    })
                };
                places
                    .entry(*kind)
                    .or_default()
                    .push((if column.is_some() { table } else { side()? }, column));
            }
        }
        let (labels, uris) = (
            parts[position(TableKey::Labels)?],
            parts[position(TableKey::Uris)?],
        );
        for (iri, label) in plan.names.classes.iter().chain(&plan.names.properties) {
            self.staging
                .push(labels, &[Cell::Text(iri), Cell::Text(label)]);
        }
        // A thing's values come first, and then the thing itself.
        let mut pending: Vec<(usize, usize, Rc<str>)> = Vec::new();
        values.staged.read(&[0], |_, record| {
            let (id, profile, text) = (record[0], record[1].integer() as u32, record[2]);
            if let [_, _, _, property, datatype] = record {
                for (table, column) in places
                    .get(&(profile, property.integer(), datatype.text()))
                    .into_iter()
                    .flatten()
                {
                    match column {
                        Some(column) => pending.push((*table, *column, text.text().into())),
                        None => self.staging.push(parts[*table], &[id, text]),
                    }
                }
                return Ok(());
            }
            for table in &class_tables[profile as usize] {
                let mut row = vec![Cell::Null; plan.tables[*table].columns.len()];
                (row[0], row[1]) = (id, text);
                pending
                    .iter()
                    .filter(|(own, ..)| own == table)
                    .for_each(|(_, column, value)| row[*column] = Cell::Text(value));
                self.staging.push(parts[*table], &row);
                self.staging
                    .push(uris, &[text, Cell::Text(&plan.tables[*table].name), id]);
            }
            pending.clear();
            interrupt::check()
        })?;
        Ok(parts)
    }
}

fn too_many_link_tables() -> rdb2rdf_common::error::Error {
    let problem = format!("the graph needs more than {MOST_LINK_TABLES} link tables");
    rdb2rdf_common::error::Error::limit(format!(
        "{problem}, which no max_locks_per_transaction allows"
    ))
    .with_hint("Declare domains and ranges, or pass entail => false.")
}
