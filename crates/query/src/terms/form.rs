//! The ways in which SQL holds a term. A form's expressions are its cells, and it is unbound where
//! one is NULL.

use crate::plan::Variable;
use oxrdf::{NamedNodeRef, Term};
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::shape;
use rdb2rdf_mapping::term_map::{Output, Part, Template, Value};
use rdb2rdf_rdf::vocab::{rdf, xsd};
use rdb2rdf_sql::Expr;
use std::collections::BTreeMap;
use std::rc::Rc;

pub type Bindings = BTreeMap<Variable, Binding>;
pub const NO_BINDINGS: &Bindings = &Bindings::new();

/// A set of the three kinds of term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kinds(u8);

impl Kinds {
    pub const NONE: Self = Self(0);
    pub const IRI: Self = Self(0b001);
    pub const BLANK: Self = Self(0b010);
    pub const LITERAL: Self = Self(0b100);
    pub const NODE: Self = Self::IRI.or(Self::BLANK);
    pub const ANY: Self = Self::NODE.or(Self::LITERAL);

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.and(other) != Self::NONE
    }

    pub fn is_within(self, other: Self) -> bool {
        self.and(other) == self
    }
}

/// An integer or a decimal.
#[derive(Clone, Debug, PartialEq)]
pub struct Exact {
    pub value: Expr,
    pub is_integer: Expr,
    /// The width of the value's integer type. `None` for `numeric`.
    pub bits: Option<u32>,
    /// NaN and the infinities pass through arithmetic and sums, and stand for an error.
    pub may_be_special: bool,
}

impl Exact {
    pub fn integer(value: Expr, bits: Option<u32>) -> Self {
        Self {
            value,
            is_integer: Expr::Boolean(true),
            bits,
            may_be_special: false,
        }
    }

    /// `None` if that varies from row to row.
    pub fn is_known_integer(&self) -> Option<bool> {
        match self.is_integer {
            Expr::Boolean(is_integer) => Some(is_integer),
            _ => None,
        }
    }

    /// The value, with NULL for NaN and the infinities.
    pub fn finite(&self) -> Expr {
        if self.may_be_special {
            Expr::own_call("finite", [self.value.clone()])
        } else {
            self.value.clone()
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// With a cell, the term is there only where the cell is not NULL.
    Constant(Term, Option<Expr>),
    /// An id in the dictionary.
    Stored(Expr, Kinds),
    /// A template over columns, without a translation table or array.
    Built(Rc<Template>),
    Number(Exact),
    /// A text in the format of [`rdb2rdf_rdf::packed`].
    Packed(Expr, Kinds),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    pub form: Form,
    pub is_nullable: bool,
}

impl Form {
    pub fn literal(value: Expr, sql_type: Rc<SqlType>, datatype: NamedNodeRef<'_>) -> Self {
        Self::of_value(
            Value::new(value, sql_type),
            Output::Typed {
                datatype: datatype.as_str().into(),
                is_checked: false,
            },
        )
    }

    pub fn of_value(value: Value, output: Output) -> Self {
        Self::Built(Rc::new(Template::new(
            [Part::Value(value, Vec::new())],
            output,
        )))
    }

    pub fn certain(self) -> Binding {
        Binding {
            form: self,
            is_nullable: false,
        }
    }

    pub fn as_constant(&self) -> Option<&Term> {
        if let Self::Constant(term, None) = self {
            Some(term)
        } else {
            None
        }
    }

    pub fn kinds(&self) -> Kinds {
        match self {
            Self::Stored(_, kinds) | Self::Packed(_, kinds) => *kinds,
            Self::Constant(Term::NamedNode(_), _) => Kinds::IRI,
            Self::Constant(Term::BlankNode(_), _) => Kinds::BLANK,
            Self::Built(template) if matches!(template.output, Output::Iri { .. }) => Kinds::IRI,
            Self::Built(template) if template.output == Output::Blank => Kinds::BLANK,
            Self::Constant(..) | Self::Built(_) | Self::Number(_) => Kinds::LITERAL,
        }
    }

    /// The datatype, if it is known. A natural literal that its datatype cannot hold is a string
    /// all the same.
    pub fn datatype(&self) -> Option<&str> {
        match self {
            Self::Constant(Term::Literal(literal), _) => Some(literal.datatype().as_str()),
            Self::Number(exact) if exact.is_known_integer()? => Some(xsd::INTEGER.as_str()),
            Self::Number(_) => Some(xsd::DECIMAL.as_str()),
            Self::Built(template) => match &template.output {
                Output::Typed { datatype, .. } => Some(datatype),
                Output::Tagged(_) => Some(rdf::LANG_STRING.as_str()),
                Output::Natural => template
                    .values()
                    .next()
                    .map(|value| value.sql_type.kind.datatype()),
                Output::Iri { .. } | Output::Blank => None,
            },
            _ => None,
        }
    }

    pub fn is_node(&self) -> bool {
        self.kinds().is_within(Kinds::NODE)
    }

    pub fn is_built(&self) -> bool {
        matches!(self, Self::Built(_))
    }

    pub fn is_natural(&self) -> bool {
        matches!(self, Self::Built(template) if template.output == Output::Natural)
    }

    pub fn cells(&self) -> Vec<&Expr> {
        match self {
            Self::Constant(_, cell) => cell.iter().collect(),
            Self::Stored(cell, _)
            | Self::Packed(cell, _)
            | Self::Number(Exact { value: cell, .. }) => vec![cell],
            Self::Built(template) => template.values().map(|value| &value.expr).collect(),
        }
    }

    pub fn for_each_cell(&mut self, mut change: impl FnMut(&mut Expr)) {
        match self {
            Self::Constant(_, cell) => cell.iter_mut().for_each(change),
            Self::Stored(cell, _)
            | Self::Packed(cell, _)
            | Self::Number(Exact { value: cell, .. }) => change(cell),
            Self::Built(template) => {
                for part in &mut Rc::make_mut(template).parts {
                    if let Part::Value(value, _) = part {
                        change(&mut value.expr);
                    }
                }
            }
        }
    }

    /// The cells, and whatever else the form reads.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let mut expressions = self.cells();
        if let Self::Number(exact) = self {
            expressions.push(&exact.is_integer);
        }
        expressions.into_iter()
    }

    pub fn size(&self) -> usize {
        self.expressions().map(Expr::size).sum()
    }

    /// Whether the two may be the same term.
    pub fn may_meet(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Constant(left, _), Self::Constant(right, _)) => left == right,
            (Self::Constant(term, _), Self::Built(template))
            | (Self::Built(template), Self::Constant(term, _)) => {
                shape::may_give(template, term.into())
            }
            (Self::Built(left), Self::Built(right)) => shape::templates_may_meet(left, right),
            _ => self.kinds().meets(other.kinds()),
        }
    }

    /// Whether the two differ at most in where their cells come from.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Constant(left, _), Self::Constant(right, _)) => left == right,
            (Self::Built(left), Self::Built(right)) => {
                shape::have_one_skeleton(left, right)
                    && left
                        .values()
                        .zip(right.values())
                        .all(|(left, right)| left.sql_type.kind == right.sql_type.kind)
            }
            _ => {
                std::mem::discriminant(self) == std::mem::discriminant(other)
                    && self.kinds() == other.kinds()
            }
        }
    }
}

impl Binding {
    pub fn constant(term: impl Into<Term>) -> Self {
        Form::Constant(term.into(), None).certain()
    }

    /// For an expression that is an error in every row.
    pub fn never_bound() -> Self {
        Self {
            form: Form::Packed(Expr::Null.cast_to_text(), Kinds::ANY),
            is_nullable: true,
        }
    }

    pub fn is_certain(&self) -> bool {
        let may_be_special = matches!(&self.form, Form::Number(exact) if exact.may_be_special);
        !self.is_nullable && !may_be_special
    }

    pub fn is_bound(&self) -> Expr {
        match &self.form {
            _ if self.is_certain() => Expr::Boolean(true),
            Form::Number(exact) => exact.finite().not_null_test(),
            form => Expr::all(
                form.cells()
                    .into_iter()
                    .map(|cell| cell.clone().not_null_test()),
            ),
        }
    }

    /// The same term where the test holds, and unbound elsewhere.
    pub fn only_where(mut self, test: &Expr) -> Self {
        if *test == Expr::Boolean(true) {
            return self;
        }
        // The form is unbound anyway where one of its own cells is NULL.
        let cells = self.form.cells();
        let mut conjuncts = test.clone().conjuncts();
        conjuncts.retain(|test| !matches!(test, Expr::IsNotNull(cell) if cells.contains(&&**cell)));
        let test = Expr::all(conjuncts);
        match (&mut self.form, test) {
            (Form::Constant(_, cell @ None), Expr::IsNotNull(marker)) => *cell = Some(*marker),
            (Form::Constant(_, cell @ None), test) => *cell = Some(Expr::Boolean(true).when(test)),
            (form, test) => form.for_each_cell(|cell| *cell = cell.clone().when(test.clone())),
        }
        Self {
            is_nullable: true,
            ..self
        }
    }
}
