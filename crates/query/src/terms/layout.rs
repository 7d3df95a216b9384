//! One set of columns that can hold the terms of several forms: the branches of a union, or those
//! of `IF`.

use super::Scope;
use super::form::{Binding, Exact, Form, Kinds};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::shape;
use rdb2rdf_mapping::template_sql::value_text;
use rdb2rdf_mapping::term_map::{Output, Part, Template, Value};
use rdb2rdf_sql::{Expr, TypeName};
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The columns only carry the terms.
    Carry,
    /// Two rows must be equal in the columns just when their terms are, as `DISTINCT` and
    /// `GROUP BY` need.
    Compare,
    /// As `Carry`, but a `numeric` that is not a number may become an error.
    Compute,
}

/// How a template's value is kept in a column.
#[derive(Clone, PartialEq)]
pub enum Slot {
    Native(Rc<SqlType>),
    Text,
    /// A float by its digits, which tell -0 from 0.
    Digits(Rc<SqlType>),
}

pub enum Layout {
    /// With a column if it may be unbound.
    Constant(oxrdf::Term, bool),
    Stored(Kinds),
    Built(Rc<Template>, Vec<Slot>),
    /// A literal's lexical form in one column.
    Lexical(Output),
    /// `is_integer` has a column if it varies. That may keep a value where the number is unbound,
    /// if it `is_loose`.
    Number {
        bits: Option<u32>,
        is_integer: Option<bool>,
        is_loose: bool,
    },
    Packed(Kinds),
}

fn slot<'v>(values: impl Iterator<Item = &'v Value>, purpose: Purpose) -> Slot {
    let common =
        values
            .map(|value| Some(Rc::clone(&value.sql_type)))
            .reduce(|common, next| match (common?, next?) {
                (common, next) if common.own_collation != next.own_collation => None,
                (common, next)
                    if common.oid == next.oid
                        || [common.kind, next.kind] == [TypeKind::Text; 2] =>
                {
                    Some(common)
                }
                (common, next) => [common.kind, next.kind]
                    .iter()
                    .all(|kind| matches!(kind, TypeKind::Integer { .. }))
                    .then(SqlType::bigint),
            });
    match common.flatten() {
        Some(common) if purpose != Purpose::Compare || common.has_exact_equality() => {
            Slot::Native(common)
        }
        Some(common) if matches!(common.kind, TypeKind::Real | TypeKind::Double) => {
            Slot::Digits(common)
        }
        _ => Slot::Text,
    }
}

fn built_layout(forms: &[&Form], purpose: Purpose) -> Option<Layout> {
    let typed: Vec<Option<Form>> = forms
        .iter()
        .map(|form| form.with_typed_constant())
        .collect();
    let forms: Vec<&Form> = forms
        .iter()
        .zip(&typed)
        .map(|(form, typed)| typed.as_ref().unwrap_or(form))
        .collect();
    let templates: Vec<&Rc<Template>> = forms
        .iter()
        .map(|form| {
            if let Form::Built(template) = form {
                Some(template)
            } else {
                None
            }
        })
        .collect::<Option<_>>()?;
    let is_strict = |template: &&&Rc<Template>| {
        matches!(
            template.output,
            Output::Natural
                | Output::Typed {
                    is_checked: true,
                    ..
                }
        )
    };
    let model = *templates.iter().find(is_strict).or(templates.first())?;
    if !forms
        .iter()
        .all(|form| form.datatype() == forms[0].datatype())
        || !templates
            .iter()
            .all(|template| shape::have_one_output(model, template))
    {
        return None;
    }
    let is_natural = forms.iter().any(|form| form.is_natural());
    if templates.iter().all(|template| {
        shape::have_one_skeleton(model, template)
            && (purpose != Purpose::Compare || shape::is_one_to_one(template))
    }) {
        let slots: Vec<Slot> = (0..model.values().count())
            .map(|position| {
                slot(
                    templates
                        .iter()
                        .filter_map(|template| template.values().nth(position)),
                    purpose,
                )
            })
            .collect();
        if !(is_natural && slots.contains(&Slot::Text)) {
            return Some(Layout::Built(Rc::clone(model), slots));
        }
    }
    let output = match &model.output {
        Output::Typed { datatype, .. } if !is_natural => Output::Typed {
            datatype: Rc::clone(datatype),
            is_checked: false,
        },
        tagged @ Output::Tagged(_) => tagged.clone(),
        _ => return None,
    };
    Some(Layout::Lexical(output))
}

fn number_layout(forms: &[&Form], purpose: Purpose) -> Option<Layout> {
    let keeps_terms = |form: &Form| purpose == Purpose::Compute || !form.is_natural();
    let numbers: Vec<Exact> = forms
        .iter()
        .map(|form| form.canonical_exact().filter(|_| keeps_terms(form)))
        .collect::<Option<_>>()?;
    let is_integer = [true, false].into_iter().find(|value| {
        numbers
            .iter()
            .all(|number| number.is_integer == Expr::Boolean(*value))
    });
    Some(Layout::Number {
        bits: numbers
            .iter()
            .try_fold(0, |bits, number| Some(number.bits?.max(bits)))
            .map(|_| 64),
        is_integer,
        is_loose: purpose == Purpose::Carry,
    })
}

impl super::Context<'_> {
    pub fn layout(&self, forms: &[&Form], is_nullable: bool, purpose: Purpose) -> Result<Layout> {
        let kinds = forms
            .iter()
            .fold(Kinds::NONE, |kinds, form| kinds.or(form.kinds()));
        let constants: Vec<oxrdf::Term> = forms
            .iter()
            .filter_map(|form| {
                if let Form::Constant(term, _) = form {
                    Some(term.clone())
                } else {
                    None
                }
            })
            .collect();
        if constants.len() == forms.len()
            && !forms.is_empty()
            && constants.iter().all(|term| *term == constants[0])
        {
            return Ok(Layout::Constant(constants[0].clone(), is_nullable));
        }
        let stored = forms
            .iter()
            .filter(|form| matches!(form, Form::Stored(..)))
            .count();
        if stored > 0
            && stored + constants.len() == forms.len()
            && (constants.is_empty() || self.ids(&constants)?.len() == constants.len())
        {
            return Ok(Layout::Stored(kinds));
        }
        Ok(built_layout(forms, purpose)
            .filter(|layout| {
                purpose != Purpose::Compute
                    || !matches!(layout, Layout::Lexical(_))
                    || number_layout(forms, purpose).is_none()
            })
            .or_else(|| number_layout(forms, purpose))
            .unwrap_or(Layout::Packed(kinds)))
    }
}

impl Layout {
    pub fn types(&self) -> Vec<TypeName> {
        let names: &[&'static str] = match self {
            Self::Built(_, slots) => {
                let type_name = |slot: &Slot| {
                    if let Slot::Native(native) = slot {
                        TypeName::Named(native.name.clone())
                    } else {
                        TypeName::built_in("text")
                    }
                };
                return slots.iter().map(type_name).collect();
            }
            Self::Constant(_, is_nullable) => &["bool"][..usize::from(*is_nullable)],
            Self::Stored(_) => &["int8"],
            Self::Lexical(_) | Self::Packed(_) => &["text"],
            Self::Number {
                bits, is_integer, ..
            } => {
                &(if bits.is_some() {
                    ["int8", "bool"]
                } else {
                    ["numeric", "bool"]
                })[..1 + usize::from(is_integer.is_none())]
            }
        };
        names.iter().map(|name| TypeName::built_in(name)).collect()
    }

    /// The form that reads its cells from the next of these columns.
    pub fn form(&self, columns: &mut impl Iterator<Item = Expr>) -> Form {
        let mut next = || columns.next().unwrap_or(Expr::Null);
        match self {
            Self::Constant(term, is_nullable) => {
                Form::Constant(term.clone(), is_nullable.then(next))
            }
            Self::Stored(kinds) => Form::Stored(next(), *kinds),
            Self::Packed(kinds) => Form::Packed(next(), *kinds),
            Self::Lexical(output) => {
                Form::of_value(Value::new(next(), SqlType::text()), output.clone())
            }
            Self::Number {
                bits, is_integer, ..
            } => Form::Number(Exact {
                value: next(),
                is_integer: is_integer.map_or_else(next, Expr::Boolean),
                bits: *bits,
                may_be_special: false,
            }),
            Self::Built(model, slots) => {
                let mut template = Template::clone(model);
                let values = template.parts.iter_mut().filter_map(|part| {
                    if let Part::Value(value, _) = part {
                        Some(value)
                    } else {
                        None
                    }
                });
                for (value, slot) in values.zip(slots) {
                    *value = match slot {
                        Slot::Native(native) => Value::new(next(), Rc::clone(native)),
                        Slot::Digits(float) => Value::new(
                            next().cast(TypeName::Named(float.name.clone())),
                            Rc::clone(float),
                        ),
                        Slot::Text => Value::new(next(), SqlType::text()),
                    };
                }
                Form::Built(Rc::new(template))
            }
        }
    }
}

impl Scope<'_> {
    /// The binding in the layout's columns, which are all NULL where it is unbound.
    pub fn cells(&mut self, layout: &Layout, binding: Option<&Binding>) -> Result<Vec<Expr>> {
        let Some(binding) = binding else {
            return Ok(layout
                .types()
                .into_iter()
                .map(|name| Expr::Null.cast(name))
                .collect());
        };
        let form = &binding.form;
        let cells = match (layout, form) {
            (Layout::Constant(_, is_nullable), _) => is_nullable
                .then(|| Expr::Boolean(true).when(binding.is_bound()))
                .into_iter()
                .collect(),
            (Layout::Stored(_), Form::Constant(term, _)) => self
                .context
                .ids(std::slice::from_ref(term))?
                .into_iter()
                .map(|id| id.cast_to("int8").when(binding.is_bound()))
                .collect(),
            (Layout::Stored(_), _) => form.cells().into_iter().cloned().collect(),
            (Layout::Packed(_), _) => vec![self.packed(form)],
            (Layout::Lexical(_), _) => vec![self.text(form)],
            (
                Layout::Number {
                    bits,
                    is_integer,
                    is_loose,
                },
                _,
            ) => {
                let Some(exact) = form.canonical_exact() else {
                    return self.cells(layout, None);
                };
                let value = if exact.bits == *bits {
                    exact.finite()
                } else {
                    exact.finite().cast(layout.types().remove(0))
                };
                [value]
                    .into_iter()
                    .chain(is_integer.is_none().then(|| {
                        exact
                            .is_integer
                            .when(Expr::any([Expr::Boolean(*is_loose), binding.is_bound()]))
                    }))
                    .collect()
            }
            (Layout::Built(_, slots), _) => {
                let Form::Built(template) =
                    form.with_typed_constant().unwrap_or_else(|| form.clone())
                else {
                    return self.cells(layout, None);
                };
                let is_bound = if slots.len() > 1 {
                    binding.is_bound()
                } else {
                    Expr::Boolean(true)
                };
                let cell = |(value, slot): (&Value, &Slot)| match slot {
                    Slot::Native(native) if native.oid == value.sql_type.oid => {
                        value.as_base_type()
                    }
                    Slot::Native(native) => value
                        .expr
                        .clone()
                        .cast(TypeName::Named(native.name.clone())),
                    Slot::Text | Slot::Digits(_) => value_text(value),
                };
                template
                    .values()
                    .zip(slots)
                    .map(|pair| cell(pair).when(is_bound.clone()))
                    .collect()
            }
        };
        Ok(cells
            .into_iter()
            .map(|cell: Expr| {
                if matches!(cell, Expr::Text(_)) {
                    cell.cast_to_text()
                } else {
                    cell
                }
            })
            .collect())
    }

    /// The term of the first arm whose test holds.
    pub fn choose(&mut self, arms: Vec<(Expr, Option<Binding>)>) -> Result<Option<Binding>> {
        let (layout, columns) = self.columns_of(&arms)?;
        let tests = || arms.iter().map(|(test, _)| test.clone());
        let form = layout.form(
            &mut columns
                .into_iter()
                .map(|values| Expr::case(tests().zip(values), Expr::Null)),
        );
        Ok(arms
            .iter()
            .any(|(_, binding)| binding.is_some())
            .then(|| self.computed(form)))
    }

    pub fn first_bound(&mut self, mut bindings: Vec<Binding>) -> Result<Option<Binding>> {
        bindings.truncate(
            bindings
                .iter()
                .position(Binding::is_certain)
                .map_or(usize::MAX, |certain| certain + 1),
        );
        if bindings.len() < 2 {
            return Ok(bindings.pop());
        }
        let is_nullable = !bindings.iter().any(Binding::is_certain);
        let (layout, columns) = self.columns_of(
            &bindings
                .into_iter()
                .map(|binding| (Expr::Null, Some(binding)))
                .collect::<Vec<_>>(),
        )?;
        Ok(Some(Binding {
            form: layout.form(&mut columns.into_iter().map(Expr::Coalesce)),
            is_nullable,
        }))
    }

    /// For each column of a common layout, the cell of each arm.
    fn columns_of(&mut self, arms: &[(Expr, Option<Binding>)]) -> Result<(Layout, Vec<Vec<Expr>>)> {
        let forms: Vec<&Form> = arms
            .iter()
            .filter_map(|(_, binding)| Some(&binding.as_ref()?.form))
            .collect();
        let is_repeatable = !arms.iter().any(|(test, _)| test.is_volatile());
        let layout = if is_repeatable {
            self.context.layout(&forms, true, Purpose::Compute)?
        } else {
            Layout::Packed(Kinds::ANY)
        };
        let mut columns = vec![Vec::new(); layout.types().len()];
        for (_, binding) in arms {
            columns
                .iter_mut()
                .zip(self.cells(&layout, binding.as_ref())?)
                .for_each(|(column, cell)| column.push(cell));
        }
        Ok((layout, columns))
    }
}
