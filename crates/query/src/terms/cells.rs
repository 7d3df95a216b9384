//! Puts terms into the columns of a layout, and picks one term of several, column by column.

use super::Scope;
use super::form::{Binding, Form, Kinds};
use super::layout::{Layout, Purpose, Slot, number_type};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::template_sql::value_text;
use rdb2rdf_mapping::term_map::Value;
use rdb2rdf_sql::{Expr, TypeName};

impl Scope<'_> {
    /// The binding in the layout's columns, which are all NULL where it is unbound.
    pub fn cells(&mut self, layout: &Layout, binding: Option<&Binding>) -> Result<Vec<Expr>> {
        let Some(binding) = binding else {
            return Ok(write_nulls(layout));
        };
        let cells = match layout {
            Layout::Constant { is_nullable, .. } if *is_nullable => {
                vec![Expr::Boolean(true).when(binding.is_bound())]
            }
            Layout::Constant { .. } => Vec::new(),
            Layout::Stored(_) => self.write_id(binding)?,
            Layout::Packed(_) => vec![self.packed(&binding.form)],
            Layout::Lexical(_) => vec![self.text(&binding.form)],
            Layout::Number { .. } => {
                write_number(layout, binding).unwrap_or_else(|| write_nulls(layout))
            }
            Layout::Built(_, slots) => {
                write_values(slots, binding).unwrap_or_else(|| write_nulls(layout))
            }
        };
        Ok(cells.into_iter().map(cast_bare_text).collect())
    }

    fn write_id(&self, binding: &Binding) -> Result<Vec<Expr>> {
        let Form::Constant(term, _) = &binding.form else {
            return Ok(binding.form.cells().into_iter().cloned().collect());
        };
        let ids = self.context.ids(std::slice::from_ref(term))?;
        let write_cell = |id: Expr| id.cast_to("int8").when(binding.is_bound());
        Ok(ids.into_iter().map(write_cell).collect())
    }

    /// The term of the first arm whose test holds.
    pub fn choose(&mut self, arms: Vec<(Expr, Option<Binding>)>) -> Result<Option<Binding>> {
        let (tests, bindings): (Vec<_>, Vec<_>) = arms.into_iter().unzip();
        // Each column repeats the tests, so a volatile one allows only one column.
        let layout = if tests.iter().any(Expr::is_volatile) {
            Layout::Packed(Kinds::ANY)
        } else {
            self.lay_out_choices(&bindings)?
        };
        let columns = self.write_columns(&layout, &bindings)?;
        if bindings.iter().all(Option::is_none) {
            return Ok(None);
        }
        let choose_cell = |cells| Expr::case(tests.iter().cloned().zip(cells), Expr::Null);
        let form = layout.form(&mut columns.into_iter().map(choose_cell));
        Ok(Some(self.computed(form)))
    }

    pub fn first_bound(&mut self, mut bindings: Vec<Binding>) -> Result<Option<Binding>> {
        let first_certain = bindings.iter().position(Binding::is_certain);
        if let Some(position) = first_certain {
            bindings.truncate(position + 1);
        }
        if bindings.len() < 2 {
            return Ok(bindings.pop());
        }
        let choices: Vec<Option<Binding>> = bindings.into_iter().map(Some).collect();
        let layout = self.lay_out_choices(&choices)?;
        let columns = self.write_columns(&layout, &choices)?;
        Ok(Some(Binding {
            form: layout.form(&mut columns.into_iter().map(Expr::Coalesce)),
            is_nullable: first_certain.is_none(),
        }))
    }

    fn lay_out_choices(&self, choices: &[Option<Binding>]) -> Result<Layout> {
        let bindings = choices.iter().flatten();
        let forms: Vec<&Form> = bindings.map(|binding| &binding.form).collect();
        self.context.layout(&forms, true, Purpose::Compute)
    }

    /// For each column of the layout, the cell of each choice.
    fn write_columns(
        &mut self,
        layout: &Layout,
        choices: &[Option<Binding>],
    ) -> Result<Vec<Vec<Expr>>> {
        let mut columns = vec![Vec::new(); layout.types().len()];
        for choice in choices {
            let cells = self.cells(layout, choice.as_ref())?;
            for (column, cell) in columns.iter_mut().zip(cells) {
                column.push(cell);
            }
        }
        Ok(columns)
    }
}

fn write_nulls(layout: &Layout) -> Vec<Expr> {
    let types = layout.types().into_iter();
    types.map(|name| Expr::Null.cast(name)).collect()
}

/// A quoted constant has no type of its own in SQL.
fn cast_bare_text(cell: Expr) -> Expr {
    match cell {
        Expr::Text(_) => cell.cast_to_text(),
        _ => cell,
    }
}

fn write_number(layout: &Layout, binding: &Binding) -> Option<Vec<Expr>> {
    let &Layout::Number {
        bits,
        is_integer,
        may_keep_flag,
    } = layout
    else {
        return None;
    };
    let exact = binding.form.canonical_exact()?;
    let mut value = exact.finite();
    if exact.bits != bits {
        value = value.cast(number_type(bits));
    }
    if is_integer.is_some() {
        return Some(vec![value]);
    }
    let has_flag = Expr::any([Expr::Boolean(may_keep_flag), binding.is_bound()]);
    Some(vec![value, exact.is_integer.when(has_flag)])
}

fn write_values(slots: &[Slot], binding: &Binding) -> Option<Vec<Expr>> {
    let template = binding.form.to_template()?;
    let mut cells = Vec::new();
    for (value, slot) in template.values().zip(slots) {
        let mut cell = write_value(value, slot);
        // One NULL among several values leaves the term unbound, and then all must be NULL.
        if slots.len() > 1 {
            cell = cell.when(binding.is_bound());
        }
        cells.push(cell);
    }
    Some(cells)
}

fn write_value(value: &Value, slot: &Slot) -> Expr {
    match slot {
        Slot::Native(sql_type) if sql_type.oid == value.sql_type.oid => value.as_base_type(),
        Slot::Native(sql_type) => {
            let type_name = TypeName::Named(sql_type.name.clone());
            value.expr.clone().cast(type_name)
        }
        Slot::Text | Slot::Digits(_) => value_text(value),
    }
}
