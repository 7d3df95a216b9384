//! The finished statement: a column for each variable, and then the qualifiers of those whose type
//! varies.

use super::block::Block;
use super::form::{Binding, Form, Kinds, NO_BINDINGS};
use super::native::sole_value;
use super::text::{fixed_qualifier, number_qualifier, stored_qualifier};
use super::{Compiler, Demand, Scope, Slice};
use crate::optimize::hashing;
use crate::plan::{Plan, Variable};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::natural::{SqlValue, TypeKind};
use rdb2rdf_mapping::row_reader::{SqlRow, check_literal};
use rdb2rdf_mapping::term_map::Output;
use rdb2rdf_rdf::packed::{Unpacked, short_datatype};
use rdb2rdf_sql::{Alias, Expr, Renumbered, Select, Sql};

/// How to tell the rest of a term from the value in its column. [`rdb2rdf_rdf::packed`] defines a
/// qualifier.
#[derive(Clone, Debug)]
pub enum Qualifier {
    Node,
    Fixed(String),
    /// As `Fixed`, for a value that may turn out to be a data error. It has the datatype's IRI.
    Checked(String),
    /// As `Fixed`, but for the values that are strings.
    Natural(String),
    InColumn(usize),
}

#[derive(Clone, Debug)]
pub struct Column {
    pub variable: Variable,
    pub qualifier: Qualifier,
    /// The column has a SQL type that suits the term, and is not just its text.
    pub is_typed: bool,
}

#[derive(Clone)]
pub struct Compiled {
    pub select: Select,
    pub columns: Vec<Column>,
    /// The statement is best planned without nested loops.
    pub suits_hashing: bool,
}

/// The solutions of all parts together are those of the query.
pub struct Branches {
    pub with: Vec<(Alias, Select)>,
    pub parts: Vec<Compiled>,
}

impl Compiled {
    pub fn readable(&self) -> String {
        Renumbered(&self.select).readable()
    }

    /// The term in a column, which `buffer` may be needed to hold.
    pub fn term<'t>(
        &'t self,
        row: &'t impl SqlRow,
        position: usize,
        buffer: &'t mut String,
    ) -> Result<Option<Unpacked<'t>>> {
        let text = |column| {
            if let Some(SqlValue::Text(std::borrow::Cow::Borrowed(text))) = row.value(column) {
                Some(text)
            } else {
                None
            }
        };
        let (lexical, is_natural) = match row.value(position) {
            None => return Ok(None),
            Some(SqlValue::Text(std::borrow::Cow::Borrowed(text))) => (text, true),
            Some(value) => {
                buffer.clear();
                let is_natural = value.write(buffer);
                (buffer.as_str(), is_natural)
            }
        };
        let qualifier = match &self.columns[position].qualifier {
            Qualifier::Node => None,
            Qualifier::Checked(datatype) => {
                Some(check_literal(lexical, datatype).map(|()| short_datatype(datatype))?)
            }
            Qualifier::Natural(_) if !is_natural => Some("string"),
            Qualifier::Fixed(qualifier) | Qualifier::Natural(qualifier) => Some(qualifier.as_str()),
            Qualifier::InColumn(column) => text(*column),
        };
        Ok(Some(Unpacked::from_parts(lexical, qualifier)))
    }
}

impl Scope<'_> {
    /// The column's value, its qualifier or the SQL for that, and whether it is typed.
    fn column(
        &mut self,
        binding: Option<Binding>,
        joins_entries: bool,
    ) -> (Expr, Result<Qualifier, Expr>, bool) {
        let Some(Binding { form, .. }) = binding else {
            return (Expr::Null.cast_to_text(), Ok(Qualifier::Node), false);
        };
        let form = form.with_typed_constant().unwrap_or(form);
        let fixed = if form.kinds().is_within(Kinds::NODE) {
            Some(Qualifier::Node)
        } else {
            fixed_qualifier(&form).map(Qualifier::Fixed)
        };
        match &form {
            Form::Number(exact) => {
                return (
                    exact.finite(),
                    fixed.ok_or_else(|| number_qualifier(&exact.is_integer)),
                    true,
                );
            }
            Form::Stored(id, _) => {
                let joins = joins_entries || self.joined_entry(id).is_some();
                let mut read = |read: fn(_) -> Expr| {
                    if joins {
                        self.read_entry(id, read)
                    } else {
                        self.look_up_entry(id, read)
                    }
                };
                return (
                    read(|entry| entry.column("value")),
                    fixed.ok_or_else(|| read(stored_qualifier)),
                    false,
                );
            }
            Form::Built(template) => {
                let datatype = form.datatype().unwrap_or_default();
                let is_typed = |kind: TypeKind| {
                    kind.datatype() == datatype
                        || (form.native().is_some() && datatype != TypeKind::Text.datatype())
                };
                if let Some(value) = sole_value(template)
                    .filter(|value| form.kinds() == Kinds::LITERAL && is_typed(value.sql_type.kind))
                {
                    let qualifier = match &template.output {
                        Output::Typed {
                            is_checked: true, ..
                        } => Qualifier::Checked(datatype.to_owned()),
                        _ => fixed.unwrap_or_else(|| {
                            Qualifier::Natural(short_datatype(datatype).to_owned())
                        }),
                    };
                    return (value.expr.clone(), Ok(qualifier), true);
                }
            }
            Form::Constant(..) | Form::Packed(..) => {}
        }
        let text = self.text(&form);
        let text = if matches!(text, Expr::Text(_)) {
            text.cast_to_text()
        } else {
            text
        };
        (
            text,
            fixed.ok_or_else(|| Expr::own_call("packed_qualifier", [self.packed(&form)])),
            false,
        )
    }
}

impl Compiler<'_> {
    pub(super) fn output(
        &self,
        plan: &Plan,
        slice: Slice,
        variables: Option<&[Variable]>,
    ) -> Result<Compiled> {
        self.statement(self.last_blocks(plan, slice, variables)?, slice, variables)
    }

    /// A statement for each set of tables that the last union reads. A slice needs all solutions in
    /// one.
    pub(super) fn output_branches(
        &self,
        plan: &Plan,
        slice: Slice,
        variables: &[Variable],
    ) -> Result<Vec<Compiled>> {
        let blocks = self.last_blocks(plan, slice, Some(variables))?;
        if slice.is_some() || blocks.len() < 2 {
            return Ok(vec![self.statement(blocks, slice, Some(variables))?]);
        }
        super::subquery::check_weight(super::subquery::Weight::of(&blocks).tables)?;
        let mut by_tables = std::collections::BTreeMap::<Vec<Alias>, Vec<Block>>::new();
        for block in blocks {
            by_tables
                .entry(block.aliases().collect())
                .or_default()
                .push(block);
        }
        by_tables
            .into_values()
            .map(|blocks| self.statement(blocks, None, Some(variables)))
            .collect()
    }

    fn last_blocks(
        &self,
        plan: &Plan,
        slice: Slice,
        variables: Option<&[Variable]>,
    ) -> Result<Vec<Block>> {
        let wanted = variables.unwrap_or_default().iter().cloned().collect();
        let counts = variables.is_some() || slice.is_some();
        self.blocks(
            plan,
            Demand {
                variables: &wanted,
                counts,
                outer: NO_BINDINGS,
                partners: &[],
            },
        )
    }

    fn statement(
        &self,
        blocks: Vec<Block>,
        slice: Slice,
        variables: Option<&[Variable]>,
    ) -> Result<Compiled> {
        let mut block = self.single(blocks)?;
        let wants_all_rows = variables.is_some() && (slice.is_none() || !block.order.is_empty());
        let suits_hashing =
            self.options.optimize && wants_all_rows && hashing::suits(&block, self.facts)?;
        // The planner takes a join of quads for far smaller than it is, and would read the
        // dictionary in the middle of it. A subquery in the select list runs only for the rows that
        // are left at the end.
        let joins_entries = slice.is_none() && block.weight == 1;
        let (mut values, mut qualifiers, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        for variable in variables.unwrap_or_default() {
            let binding = block.bindings.get(variable).cloned();
            let (value, qualifier, is_typed) =
                self.scope(&mut block).column(binding, joins_entries);
            values.push((value, Some(variable.to_string())));
            let qualifier = qualifier.unwrap_or_else(|computed| {
                qualifiers.push((computed, Some(format!("{variable} type"))));
                Qualifier::InColumn(variables.unwrap_or_default().len() + qualifiers.len() - 1)
            });
            columns.push(Column {
                variable: variable.clone(),
                qualifier,
                is_typed,
            });
        }
        super::subquery::check_weight(block.weight)?;
        let (order, (offset, limit)) =
            (std::mem::take(&mut block.order), slice.unwrap_or_default());
        let select = Select {
            columns: [values, qualifiers].concat(),
            order,
            offset: (offset > 0).then_some(offset),
            limit,
            ..block.select([])
        };
        let select = if variables.is_some() {
            select
        } else {
            Select {
                columns: vec![(select.exists(), Some("answer".to_owned()))],
                ..Select::default()
            }
        };
        Ok(Compiled {
            select,
            columns,
            suits_hashing,
        })
    }
}
