//! The SQL that brings a table's rows to the wanted ones, and writes only those that differ.

use super::difference::type_of;
use super::plan::{ColumnKey, TablePlan};
use rdb2rdf_sql::{Alias, Command, Expr, FromItem, Name, Piece, Relation, Select};

/// The spool of wanted rows. Its columns are named by position, and hold ids as numbers and all
/// else as text.
pub const WANTED: &str = "wanted";

const PRESENT_ROW: Alias = Alias(0);
const WANTED_ROW: Alias = Alias(1);
const OTHER_ROW: Alias = Alias(2);

pub fn spool_column(position: usize) -> String {
    format!("c{position}")
}

/// Whether the value is in the array `$1`. Unlike a join with a spool, that can probe an index
/// without a nested loop.
pub fn is_listed(value: Expr) -> Expr {
    Expr::Deparsed(vec![
        Piece::Expr(value),
        Piece::Text(" OPERATOR(pg_catalog.=) ANY ($1)".to_owned()),
    ])
}

pub struct RowSql<'a> {
    pub plan: &'a TablePlan,
    /// The table and its columns as they are named now. A dry run has no name for a column that is
    /// yet to come.
    pub table: Name,
    pub columns: Vec<Option<&'a str>>,
    /// Only the rows of the things in `$1` can differ, and no row repeats another.
    pub is_scoped: bool,
}

impl RowSql<'_> {
    /// A class table's rows are known by their ids. Any other table's are known by all their
    /// columns.
    fn identity(&self) -> std::ops::Range<usize> {
        0..if self.plan.is_class() {
            1
        } else {
            self.columns.len()
        }
    }

    fn present(&self, alias: Alias, position: usize) -> Expr {
        self.columns[position].map_or(Expr::Null, |name| alias.column(name))
    }

    fn wanted(&self, position: usize) -> Expr {
        let (column, value) = (
            &self.plan.columns[position],
            WANTED_ROW.column(spool_column(position)),
        );
        if column.is_id() || column.sql_type == "text" {
            value
        } else {
            value.cast(type_of(column))
        }
    }

    /// Compares by text, since a type's own equality may be loose or missing. NULL equals NULL, and
    /// a hash join can use it.
    fn same(&self, position: usize, left: Expr, right: Expr) -> Expr {
        let column = &self.plan.columns[position];
        let comparable = |value: Expr| match (
            column.is_id(),
            column.is_required && self.plan.has_primary_key() && !self.plan.is_class(),
        ) {
            (true, _) => value,
            (false, true) => value.cast_to_text(),
            (false, false) => Expr::call("quote_nullable", [value.cast_to_text()]),
        };
        comparable(left).equals(comparable(right))
    }

    fn agree(&self, positions: std::ops::Range<usize>) -> Expr {
        Expr::And(
            positions
                .map(|position| {
                    self.same(
                        position,
                        self.present(PRESENT_ROW, position),
                        self.wanted(position),
                    )
                })
                .collect(),
        )
    }

    fn in_scope(&self) -> Expr {
        let id = self
            .plan
            .columns
            .iter()
            .position(|column| column.key == ColumnKey::Id)
            .filter(|_| self.is_scoped);
        id.map_or(Expr::Boolean(true), |id| {
            is_listed(self.present(PRESENT_ROW, id))
        })
    }

    fn is_same_row(&self) -> Expr {
        Expr::all([self.in_scope(), self.agree(self.identity())])
    }

    fn present_rows(&self, alias: Alias) -> FromItem {
        Relation::Only(self.table.clone()).aliased(alias)
    }

    /// A thing can have the same value twice, under two tags or in two spellings.
    fn wanted_rows(&self) -> FromItem {
        let rows = Relation::Spool(WANTED).aliased(WANTED_ROW);
        if !matches!(
            self.plan.key,
            super::plan::TableKey::Side { .. } | super::plan::TableKey::Labels
        ) {
            return rows;
        }
        let distinct = Select {
            distinct: true,
            ..Select::new(
                self.identity()
                    .map(|position| WANTED_ROW.column(spool_column(position))),
                [rows],
            )
        };
        Relation::Subquery(Box::new(distinct)).aliased(WANTED_ROW)
    }

    /// The conditions under which a row must go: it is not wanted, or it repeats another.
    fn removals(&self) -> Vec<Expr> {
        let unwanted = Select::new([], [Relation::Spool(WANTED).aliased(WANTED_ROW)])
            .filter(self.agree(self.identity()))
            .exists()
            .negated();
        let twins = self.identity().map(|position| {
            self.same(
                position,
                self.present(PRESENT_ROW, position),
                self.present(OTHER_ROW, position),
            )
        });
        let is_later = PRESENT_ROW
            .column("ctid")
            .binary(">", OTHER_ROW.column("ctid"));
        let repeated = Select::new([], [self.present_rows(OTHER_ROW)])
            .filter(Expr::all(twins.chain([is_later])))
            .exists();
        let may_repeat = !self.is_scoped && !self.plan.has_primary_key();
        [Expr::all([self.in_scope(), unwanted])]
            .into_iter()
            .chain(may_repeat.then_some(repeated))
            .collect()
    }

    fn outdated(&self) -> Expr {
        Expr::all([
            self.is_same_row(),
            self.agree(1..self.columns.len()).negated(),
        ])
    }

    fn missing(&self, is_empty: bool) -> Select {
        let is_there = Select::new([], [self.present_rows(PRESENT_ROW)])
            .filter(self.is_same_row())
            .exists();
        let rows = Select::new(
            (0..self.columns.len()).map(|position| self.wanted(position)),
            [self.wanted_rows()],
        );
        if is_empty {
            rows
        } else {
            rows.filter(is_there.negated())
        }
    }

    pub fn deletes(&self) -> Vec<Command> {
        self.removals()
            .into_iter()
            .map(|condition| Command::Delete(self.table.clone(), condition))
            .collect()
    }

    /// A `uri` that was edited by hand is first moved out of the way, since another row may need
    /// it.
    pub fn updates(&self) -> [Command; 2] {
        let update = |assignments, condition| Command::Update {
            table: self.table.clone(),
            assignments,
            from: self.wanted_rows(),
            condition,
        };
        let parking = vec![(
            self.plan.columns[1].name.clone(),
            self.wanted(0).cast_to_text(),
        )];
        let assignments = self
            .plan
            .columns
            .iter()
            .enumerate()
            .skip(1)
            .map(|(position, column)| (column.name.clone(), self.wanted(position)));
        [
            update(
                parking,
                Expr::all([self.is_same_row(), self.agree(1..2).negated()]),
            ),
            update(assignments.collect(), self.outdated()),
        ]
    }

    pub fn insert(&self, is_empty: bool) -> Command {
        Command::Insert(
            self.table.clone(),
            self.plan
                .columns
                .iter()
                .map(|column| column.name.clone())
                .collect(),
            self.missing(is_empty),
        )
    }

    /// Queries that give a row for each row that [`deletes`](Self::deletes) would delete, if they
    /// run one after another.
    pub fn to_delete(&self) -> Vec<Select> {
        let removals = self.removals();
        let after_earlier = |position: usize| {
            Expr::all(
                removals[..position]
                    .iter()
                    .map(|earlier| earlier.clone().negated())
                    .chain([removals[position].clone()]),
            )
        };
        (0..removals.len())
            .map(|position| {
                Select::new([], [self.present_rows(PRESENT_ROW)]).filter(after_earlier(position))
            })
            .collect()
    }

    pub fn to_update(&self) -> Select {
        Select::new([], [self.present_rows(PRESENT_ROW), self.wanted_rows()])
            .filter(self.outdated())
    }

    pub fn to_insert(&self, is_empty: bool) -> Select {
        Select {
            columns: Vec::new(),
            ..self.missing(is_empty)
        }
    }
}
