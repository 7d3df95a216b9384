//! Hands names over, so that two objects never have one name at the same time.

use super::TargetSchema;
use crate::wanted::plan::Plan;
use crate::words::with_suffix;
use rdb2rdf_sql::{Alteration, Command, Name};
use std::collections::BTreeSet;

pub struct Renaming {
    pub old: String,
    pub new: String,
}

/// Whatever has a name that another is to get first moves to a temporary one.
pub fn avoid_collisions(mut renamings: Vec<Renaming>) -> Vec<Renaming> {
    let new_names: BTreeSet<String> = renamings
        .iter()
        .map(|renaming| renaming.new.clone())
        .collect();
    let mut steps = Vec::new();
    for (position, renaming) in renamings.iter_mut().enumerate() {
        if new_names.contains(&renaming.old) {
            let temporary = format!("rdb2rdf renaming {position}");
            let old = std::mem::replace(&mut renaming.old, temporary.clone());
            steps.push(Renaming {
                old,
                new: temporary,
            });
        }
    }
    steps.extend(renamings);
    steps
}

/// Indexes share their names with tables, so a generated index makes way for a table that wants its
/// name. `schema` and `previous` get the new names.
pub fn free_table_names(
    schema: &mut TargetSchema<'_>,
    previous: &mut Plan,
    wanted: &Plan,
) -> Vec<Command> {
    let table_names: BTreeSet<&String> = wanted.tables.iter().map(|table| &table.name).collect();
    let indexes = previous
        .tables
        .iter_mut()
        .flat_map(|table| &mut table.indexes);
    let mut commands = Vec::new();
    for name in indexes.filter_map(|index| index.name.as_mut()) {
        if !table_names.contains(&*name) || !schema.relations.contains(name) {
            continue;
        }
        let is_free = |new: &String| !table_names.contains(new) && !schema.relations.contains(new);
        let mut candidates = (1..).map(|number| with_suffix(name, &number.to_string()));
        let new = candidates.find(is_free).unwrap_or_default();
        schema.relations.remove(name);
        schema.relations.insert(new.clone());
        let old = Name::new(schema.name, std::mem::replace(name, new.clone()));
        commands.push(Command::AlterTable(old, vec![Alteration::Rename(new)]));
    }
    commands
}
