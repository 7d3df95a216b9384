//! The statements that turn the tables that are there into the wanted ones, and a line of report
//! for each change.

use super::plan::{ColumnPlan, IndexKind, IndexPlan, Plan, TableKey, TablePlan};
use super::words::with_suffix;
use crate::existing::{Existing, MARKER};
use rdb2rdf_sql::{Alteration, Command, CommentTarget, Name, Sql, TypeName};
use std::collections::BTreeSet;

#[derive(Debug, PartialEq, Eq)]
pub struct Change {
    pub action: &'static str,
    pub relation: String,
    pub detail: String,
}

#[derive(Default)]
pub struct Difference {
    pub changes: Vec<Change>,
    pub before_rows: Vec<Command>,
    /// Indexes and foreign keys are built once the rows are in, which is faster.
    pub after_rows: Vec<Command>,
    /// The tables, and columns of tables, that are dropped or retyped, by their present names.
    pub removed: Vec<(TableKey, Option<String>)>,
}

pub fn type_of(column: &ColumnPlan) -> TypeName {
    TypeName::Deparsed(column.sql_type.clone())
}

struct Differ<'a> {
    schema: &'a str,
    existing: &'a Existing,
    /// Every name of a relation in the schema, now or after the run.
    taken: BTreeSet<String>,
    difference: Difference,
}

/// Also gives each wanted index its name. `relations` are the names that are in use in the schema.
pub fn between(
    schema: &str,
    existing: &Existing,
    wanted: &mut Plan,
    relations: &BTreeSet<String>,
) -> Difference {
    let taken = relations
        .iter()
        .cloned()
        .chain(wanted.tables.iter().map(|table| table.name.clone()))
        .collect();
    let mut differ = Differ {
        schema,
        existing,
        taken,
        difference: Difference::default(),
    };
    differ.drop_and_rename_tables(wanted);
    for table in &wanted.tables {
        match existing.state.plan.table(&table.key) {
            Some(previous) => differ.alter_columns(previous, table, relations),
            None => differ.create(table),
        }
    }
    for position in 0..wanted.tables.len() {
        wanted.tables[position].indexes = differ.add_indexes(&wanted.tables[position], relations);
    }
    for table in &wanted.tables {
        differ.add_foreign_keys(table, wanted);
        differ.set_comments(table);
    }
    differ.difference
}

/// Orders renamings so that none takes a name which another has yet to give up.
fn without_collisions(renamings: &[(&String, &String)]) -> Vec<(String, String)> {
    let is_wanted = |name: &String| renamings.iter().any(|(_, new)| *new == name);
    let parked = |position: usize, old: &String| {
        if is_wanted(old) {
            format!("rdb2rdf renaming {position}")
        } else {
            old.clone()
        }
    };
    let parkings = renamings
        .iter()
        .enumerate()
        .filter(|(_, (old, _))| is_wanted(old))
        .map(|(position, (old, _))| ((*old).clone(), parked(position, old)));
    parkings
        .chain(
            renamings
                .iter()
                .enumerate()
                .map(|(position, (old, new))| (parked(position, old), (*new).clone())),
        )
        .collect()
}

fn purpose(key: &TableKey) -> String {
    match key {
        TableKey::Class(class) => format!("the things of class <{class}>"),
        TableKey::Side { property, .. } => format!("the values of <{property}>"),
        TableKey::Link { property, .. } => format!("the links by <{property}>"),
        TableKey::Labels => "the name of each class and property".to_owned(),
        TableKey::Uris => "where each thing is".to_owned(),
        TableKey::Statements => "each triple, with its stanza".to_owned(),
    }
}

impl Differ<'_> {
    fn name(&self, table: &str) -> Name {
        Name::new(self.schema, table)
    }

    fn report(&mut self, action: &'static str, table: &str, detail: impl Into<String>) {
        self.difference.changes.push(Change {
            action,
            relation: self.name(table).readable(),
            detail: detail.into(),
        });
    }

    fn alter(&mut self, table: &str, alterations: Vec<Alteration>) {
        self.difference.before_rows.extend(
            (!alterations.is_empty()).then(|| Command::AlterTable(self.name(table), alterations)),
        );
    }

    fn drop_and_rename_tables(&mut self, wanted: &Plan) {
        let previous = &self.existing.state.plan.tables;
        let dropped: Vec<&TablePlan> = previous
            .iter()
            .filter(|table| wanted.table(&table.key).is_none())
            .collect();
        for table in &dropped {
            self.report("drop table", &table.name, purpose(&table.key));
            self.difference.removed.push((table.key.clone(), None));
        }
        self.difference
            .before_rows
            .extend((!dropped.is_empty()).then(|| {
                Command::DropTables(dropped.iter().map(|table| self.name(&table.name)).collect())
            }));
        let renamings: Vec<_> = previous
            .iter()
            .filter_map(|table| Some((&table.name, &wanted.table(&table.key)?.name)))
            .filter(|(old, new)| old != new)
            .collect();
        renamings
            .iter()
            .for_each(|(old, new)| self.report("rename table", new, format!("from {old}")));
        without_collisions(&renamings)
            .into_iter()
            .for_each(|(old, new)| self.alter(&old, vec![Alteration::Rename(new)]));
    }

    fn create(&mut self, table: &TablePlan) {
        self.report("create table", &table.name, purpose(&table.key));
        let columns = table
            .columns
            .iter()
            .map(|column| (column.name.clone(), type_of(column)))
            .collect();
        self.difference
            .before_rows
            .push(Command::CreateTable(self.name(&table.name), columns));
        let required = table
            .columns
            .iter()
            .filter(|column| column.is_required)
            .map(|column| Alteration::SetNotNull(column.name.clone()));
        self.alter(
            &table.name,
            required.chain([Alteration::AddMarker(MARKER)]).collect(),
        );
    }

    fn alter_columns(
        &mut self,
        previous: &TablePlan,
        table: &TablePlan,
        relations: &BTreeSet<String>,
    ) {
        let name = &table.name;
        for index in previous
            .indexes
            .iter()
            .filter(|index| same_index(&table.indexes, index).is_none())
        {
            match (
                index.name.clone().filter(|name| relations.contains(name)),
                index.kind,
            ) {
                (Some(index), IndexKind::Btree | IndexKind::Hash) => self
                    .difference
                    .before_rows
                    .push(Command::DropIndex(self.name(&index))),
                (Some(constraint), _) => {
                    self.alter(name, vec![Alteration::DropConstraint(constraint)])
                }
                (None, _) => {}
            }
        }
        let (mut drops, mut renamings, mut additions) = (Vec::new(), Vec::new(), Vec::new());
        for old in &previous.columns {
            let new = table.column(&old.key);
            if new.is_none_or(|new| new.sql_type != old.sql_type) {
                self.difference
                    .removed
                    .push((table.key.clone(), Some(old.name.clone())));
            }
            let Some(new) = new else {
                self.report("drop column", name, &old.name);
                drops.push(Alteration::DropColumn(old.name.clone()));
                continue;
            };
            if new.name != old.name {
                self.report(
                    "rename column",
                    name,
                    format!("{} to {}", old.name, new.name),
                );
                renamings.push((&old.name, &new.name));
            }
            if new.sql_type != old.sql_type {
                self.report(
                    "alter column",
                    name,
                    format!("{} from {} to {}", new.name, old.sql_type, new.sql_type),
                );
                let retype = Alteration::Retype(new.name.clone(), type_of(new));
                match (old.converts_to(new), new.sql_type.as_str()) {
                    // The values that needed numeric must be gone first.
                    (true, "bigint") => self
                        .difference
                        .after_rows
                        .push(Command::AlterTable(self.name(name), vec![retype])),
                    (true, _) => additions.push(retype),
                    (false, _) => {
                        additions.push(Alteration::Replace(new.name.clone(), type_of(new)))
                    }
                }
            }
        }
        for new in table
            .columns
            .iter()
            .filter(|column| previous.column(&column.key).is_none())
        {
            self.report("add column", name, format!("{} {}", new.name, new.sql_type));
            additions.push(Alteration::AddColumn(new.name.clone(), type_of(new)));
        }
        self.alter(name, drops);
        without_collisions(&renamings)
            .into_iter()
            .for_each(|(old, new)| self.alter(name, vec![Alteration::RenameColumn(old, new)]));
        if starts_empty(previous, table) {
            self.difference.before_rows.push(Command::Delete(
                self.name(name),
                rdb2rdf_sql::Expr::Boolean(true),
            ));
        }
        self.alter(name, additions);
    }

    fn add_indexes(&mut self, table: &TablePlan, relations: &BTreeSet<String>) -> Vec<IndexPlan> {
        let previous = self.existing.state.plan.table(&table.key);
        let mut indexes = table.indexes.clone();
        for index in &mut indexes {
            index.name = previous
                .and_then(|previous| same_index(&previous.indexes, index)?.name.clone())
                .filter(|name| relations.contains(name));
            if index.name.is_some() {
                continue;
            }
            let columns: Vec<String> = index
                .columns
                .iter()
                .filter_map(|key| table.column(key))
                .map(|column| column.name.clone())
                .collect();
            let (stem, suffix) = match index.kind {
                IndexKind::PrimaryKey => (table.name.clone(), "_pkey"),
                IndexKind::Unique | IndexKind::HashedUnique => {
                    (format!("{}_{}", table.name, columns[0]), "_key")
                }
                IndexKind::Btree | IndexKind::Hash => {
                    (format!("{}_{}", table.name, columns[0]), "_idx")
                }
            };
            let mut names = (0..).map(|count| {
                with_suffix(
                    &stem,
                    &if count == 0 {
                        suffix.to_owned()
                    } else {
                        format!("{suffix}{count}")
                    },
                )
            });
            let name = index
                .name
                .insert(
                    names
                        .find(|name| self.taken.insert(name.clone()))
                        .unwrap_or_default(),
                )
                .clone();
            if previous.is_some() {
                self.report("create index", &table.name, &name);
            }
            let (table, constraint) = (self.name(&table.name), |table, alteration| {
                Command::AlterTable(table, vec![alteration])
            });
            self.difference.after_rows.push(match index.kind {
                IndexKind::PrimaryKey => {
                    constraint(table, Alteration::AddPrimaryKey(name, columns))
                }
                IndexKind::Unique => constraint(table, Alteration::AddUnique(name, columns)),
                IndexKind::HashedUnique => {
                    constraint(table, Alteration::AddHashedUnique(name, columns.concat()))
                }
                IndexKind::Btree => Command::CreateIndex {
                    name,
                    table,
                    method: "btree",
                    columns,
                },
                IndexKind::Hash => Command::CreateIndex {
                    name,
                    table,
                    method: "hash",
                    columns,
                },
            });
        }
        indexes
    }

    fn add_foreign_keys(&mut self, table: &TablePlan, wanted: &Plan) {
        let previous = self.existing.state.plan.table(&table.key);
        for (column, parent) in table
            .columns
            .iter()
            .filter_map(|column| Some((column, wanted.table(column.references.as_ref()?)?)))
        {
            let present = previous
                .and_then(|previous| previous.column(&column.key))
                .zip(self.existing.tables.get(&parent.key));
            let is_there = present.is_some_and(|(column, parent)| {
                self.existing.tables[&table.key]
                    .table
                    .foreign_keys
                    .iter()
                    .any(|key| {
                        key.parent == parent.table.oid && key.columns == [column.name.clone()]
                    })
            });
            if !is_there {
                if previous.is_some() {
                    self.report(
                        "add foreign key",
                        &table.name,
                        format!("{} to {}", column.name, parent.name),
                    );
                }
                let key = Alteration::AddForeignKey(
                    column.name.clone(),
                    self.name(&parent.name),
                    parent.columns[0].name.clone(),
                );
                self.difference
                    .after_rows
                    .push(Command::AlterTable(self.name(&table.name), vec![key]));
            }
        }
    }

    /// A comment is written only when the graph's own has changed, so one that a user has written
    /// stays.
    fn set_comments(&mut self, table: &TablePlan) {
        let (previous, name) = (
            self.existing.state.plan.table(&table.key),
            self.name(&table.name),
        );
        let on_columns = table.columns.iter().map(|column| {
            let before = previous
                .and_then(|previous| previous.column(&column.key))
                .map(|column| &column.comment);
            (
                CommentTarget::Column(name.clone(), column.name.clone()),
                &column.name,
                before,
                &column.comment,
            )
        });
        let on_table = (
            CommentTarget::Table(name.clone()),
            &table.name,
            previous.map(|previous| &previous.comment),
            &table.comment,
        );
        for (target, subject, before, comment) in on_columns
            .chain([on_table])
            .filter(|(_, _, before, comment)| before.unwrap_or(&None) != *comment)
        {
            if before.is_some() {
                self.report("comment", &table.name, subject);
            }
            self.difference
                .after_rows
                .push(Command::Comment(target, comment.clone()));
        }
    }
}

fn same_index<'i>(indexes: &'i [IndexPlan], index: &IndexPlan) -> Option<&'i IndexPlan> {
    indexes
        .iter()
        .find(|other| other.kind == index.kind && other.columns == index.columns)
}

/// Whether a column that tells the rows apart is new or loses its values, so that none of the rows
/// can stay.
pub fn starts_empty(previous: &TablePlan, table: &TablePlan) -> bool {
    let identity = if table.is_class() {
        &table.columns[..1]
    } else {
        &table.columns[..]
    };
    identity.iter().any(|column| {
        previous
            .column(&column.key)
            .is_none_or(|old| !old.converts_to(column))
    })
}
