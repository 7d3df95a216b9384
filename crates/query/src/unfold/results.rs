//! The last blocks as the tree's results, with the columns that [`crate::output`] describes.

use super::subquery::as_one_block;
use super::weight::{Weight, check_table_count};
use super::{Answer, Unfolded};
use crate::output::{Column, Qualifier};
use crate::plan::Variable;
use crate::relation::{Join, Projection, Slice, Tree};
use crate::terms::block::Block;
use crate::terms::dictionary::stored_qualifier;
use crate::terms::form::{Form, Kinds};
use crate::terms::text::{fixed_qualifier, number_qualifier};
use crate::terms::{Context, Scope};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::term_map::{Output, Template};
use rdb2rdf_rdf::packed::short_datatype;
use rdb2rdf_sql::{Alias, Expr};
use std::collections::BTreeMap;

pub fn build(
    context: &Context<'_>,
    blocks: Vec<Block>,
    slice: Slice,
    answer: Answer<'_>,
) -> Result<Unfolded> {
    let (groups, variables) = match answer {
        Answer::Existence => (vec![blocks], &[][..]),
        // A slice needs all solutions in one result.
        Answer::RowsByBranch(variables) if slice.keeps_all() && blocks.len() > 1 => {
            (group_by_tables(blocks)?, variables)
        }
        Answer::Rows(variables) | Answer::RowsByBranch(variables) => (vec![blocks], variables),
    };
    let mut unfolded = Unfolded {
        tree: Tree::default(),
        columns: Vec::new(),
    };
    for blocks in groups {
        let (mut result, columns) =
            project_terms(context, as_one_block(context, blocks)?, slice, variables)?;
        if let Answer::Existence = answer {
            result = Join::default().project([result.exists()]);
        }
        unfolded.tree.results.push(result);
        unfolded.columns.push(columns);
    }
    Ok(unfolded)
}

fn group_by_tables(blocks: Vec<Block>) -> Result<Vec<Vec<Block>>> {
    check_table_count(Weight::of(&blocks).tables)?;
    let mut groups = BTreeMap::<Vec<Alias>, Vec<Block>>::new();
    for block in blocks {
        groups.entry(block.rows.aliases()).or_default().push(block);
    }
    Ok(groups.into_values().collect())
}

fn project_terms(
    context: &Context<'_>,
    mut block: Block,
    slice: Slice,
    variables: &[Variable],
) -> Result<(Projection, Vec<Column>)> {
    // The planner takes a join of quads for far smaller than it is, and would read the dictionary
    // in the middle of it. A subquery in the select list runs only for the rows that are left at
    // the end.
    let may_join_dictionary = slice.keeps_all() && block.weight() == 1;
    let (mut values, mut qualifiers, mut columns) = (Vec::new(), Vec::new(), Vec::new());
    for variable in variables {
        let term = match block.bindings.get(variable).cloned() {
            Some(binding) => show_term(
                &mut context.scope(&mut block),
                binding.form,
                may_join_dictionary,
            ),
            None => ShownTerm::as_text(
                Expr::Null.cast_to_text(),
                QualifierSource::Known(Qualifier::Node),
            ),
        };
        values.push(term.value);
        let qualifier = match term.qualifier {
            QualifierSource::Known(qualifier) => qualifier,
            QualifierSource::Computed(value) => {
                qualifiers.push(value);
                Qualifier::InColumn(variables.len() + qualifiers.len() - 1)
            }
        };
        columns.push(Column {
            variable: variable.clone(),
            qualifier,
            is_typed: term.is_typed,
        });
    }
    check_table_count(block.weight())?;
    let projection = block.rows.project(values.into_iter().chain(qualifiers));
    Ok((
        Projection {
            order: block.order,
            slice,
            ..projection
        },
        columns,
    ))
}

/// A term as the statement gives it.
struct ShownTerm {
    value: Expr,
    qualifier: QualifierSource,
    is_typed: bool,
}

enum QualifierSource {
    Known(Qualifier),
    Computed(Expr),
}

impl ShownTerm {
    fn as_text(value: Expr, qualifier: QualifierSource) -> Self {
        Self {
            value,
            qualifier,
            is_typed: false,
        }
    }
}

/// `compute` gives SQL for the qualifier, if it is not the same in all rows.
fn find_qualifier(form: &Form, compute: impl FnOnce() -> Expr) -> QualifierSource {
    if form.kinds().is_within(Kinds::NODE) {
        return QualifierSource::Known(Qualifier::Node);
    }
    match fixed_qualifier(form) {
        Some(qualifier) => QualifierSource::Known(Qualifier::Fixed(qualifier)),
        None => QualifierSource::Computed(compute()),
    }
}

fn show_term(scope: &mut Scope<'_>, form: Form, may_join_dictionary: bool) -> ShownTerm {
    let form = form.with_typed_constant().unwrap_or(form);
    match &form {
        Form::Number(exact) => {
            let qualifier = find_qualifier(&form, || number_qualifier(&exact.is_integer));
            ShownTerm {
                value: exact.finite(),
                qualifier,
                is_typed: true,
            }
        }
        Form::Stored(id, _) => {
            let joins = may_join_dictionary || scope.joined_entry(id).is_some();
            let mut read = |part: fn(Alias) -> Expr| {
                if joins {
                    scope.read_entry(id, part)
                } else {
                    scope.look_up_entry(id, part)
                }
            };
            let value = read(|entry| entry.column("value"));
            ShownTerm::as_text(value, find_qualifier(&form, || read(stored_qualifier)))
        }
        Form::Built(template) => {
            show_typed_value(&form, template).unwrap_or_else(|| show_text(scope, &form))
        }
        Form::Constant(..) | Form::Packed(..) => show_text(scope, &form),
    }
}

/// A literal that is one value, of a SQL type which suits its datatype.
fn show_typed_value(form: &Form, template: &Template) -> Option<ShownTerm> {
    let (value, datatype) = (template.sole_value()?, form.datatype()?);
    let is_natural_type = value.sql_type.kind.datatype() == datatype;
    let is_native_value = form.native().is_some() && datatype != TypeKind::Text.datatype();
    if !is_natural_type && !is_native_value {
        return None;
    }
    let qualifier = match (&template.output, fixed_qualifier(form)) {
        (
            Output::Typed {
                is_checked: true, ..
            },
            _,
        ) => Qualifier::Checked(datatype.to_owned()),
        (_, Some(fixed)) => Qualifier::Fixed(fixed),
        (_, None) => Qualifier::Natural(short_datatype(datatype).to_owned()),
    };
    Some(ShownTerm {
        value: value.expr.clone(),
        qualifier: QualifierSource::Known(qualifier),
        is_typed: true,
    })
}

fn show_text(scope: &mut Scope<'_>, form: &Form) -> ShownTerm {
    let text = match scope.text(form) {
        constant @ Expr::Text(_) => constant.cast_to_text(),
        text => text,
    };
    let qualifier = find_qualifier(form, || {
        Expr::own_call("packed_qualifier", [scope.packed(form)])
    });
    ShownTerm::as_text(text, qualifier)
}
