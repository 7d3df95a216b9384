//! How a row gives a term. <https://www.w3.org/TR/r2rml/#term-map>

use super::catalog::SqlType;
use super::encoding::Encoding;
use super::natural::TypeKind;
use rdb2rdf_common::error::Error;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::xsd::Primitive;
use rdb2rdf_sql::{Alias, Expr, Name, Operator, TypeName};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A column, or an expression over columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub expr: Expr,
    pub sql_type: Rc<SqlType>,
    /// Why the value cannot be read. The rest of the rule still tells which lookups do not need it.
    pub problem: Option<Error>,
}

impl Value {
    pub fn new(expr: Expr, sql_type: Rc<SqlType>) -> Self {
        Self {
            expr,
            sql_type,
            problem: None,
        }
    }

    pub fn broken(problem: Error) -> Self {
        Self {
            expr: Expr::Null,
            sql_type: SqlType::text(),
            problem: Some(problem),
        }
    }

    pub fn column(&self) -> Option<(Alias, &str)> {
        self.expr.as_column()
    }

    pub fn map_columns(&self, replace: &mut impl FnMut(Alias, &str) -> Expr) -> Self {
        Self {
            expr: self.expr.map_columns(replace),
            ..self.clone()
        }
    }

    /// A comparison by the type's own `=`, which an index can serve.
    pub fn equals(&self, other: Expr) -> Expr {
        let schema = self
            .sql_type
            .equality
            .clone()
            .filter(|schema| schema != "pg_catalog");
        Expr::Binary(
            Box::new(self.as_base_type()),
            Operator {
                schema,
                symbol: "=",
            },
            Box::new(other),
        )
    }

    /// A domain over an enum has no operators of its own.
    pub fn as_base_type(&self) -> Expr {
        let needs_cast = self.sql_type.is_domain
            && matches!(self.sql_type.kind, TypeKind::Enum | TypeKind::Other);
        if needs_cast {
            self.expr
                .clone()
                .cast(TypeName::Named(self.sql_type.name.clone()))
        } else {
            self.expr.clone()
        }
    }

    /// SQL for the lexical form.
    pub fn lexical(&self) -> Expr {
        match self.sql_type.kind {
            TypeKind::Text => self.expr.clone(),
            TypeKind::Integer { .. } | TypeKind::Uuid | TypeKind::Boolean => {
                self.expr.clone().cast_to_text()
            }
            _ => Expr::own_call("lexical", [self.expr.clone()]),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Text(String),
    /// The value's lexical form, through each encoding in turn.
    Value(Value, Vec<Encoding>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    /// `base` goes before text that has no scheme.
    Iri {
        base: Option<Rc<str>>,
        if_invalid: IfInvalid,
    },
    Blank,
    /// A literal with the datatype of the one value's SQL type.
    Natural,
    Typed {
        datatype: Rc<str>,
        is_checked: bool,
    },
    Tagged(Rc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfInvalid {
    /// No value can make the IRI invalid.
    Never,
    Fail,
    Repair,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    pub parts: Vec<Part>,
    pub output: Output,
    /// The one value is an array, and each element gives a term.
    pub is_per_element: bool,
    /// From the text that the parts give to the term's text. Other text gives no term.
    pub translation: Option<Rc<BTreeMap<String, String>>>,
    pub hints: Vec<Hint>,
}

/// What a mapping's author has said in order to speed up lookups. It never changes a scan.
#[derive(Clone, Debug, PartialEq)]
pub enum Hint {
    MaxLength(usize),
    Contains(String),
    Matches(WholeMatch),
    /// A condition that holds once the columns of the table [`Hint::KNOWN`] are the template's
    /// values, by position.
    InverseCondition(Expr),
    /// The function turns the term's text into what these parts give.
    InverseFunction(Name, Vec<Part>),
    /// One that names a column which does not exist.
    Broken(Error),
}

impl Hint {
    pub const KNOWN: Alias = Alias(usize::MAX);
}

#[derive(Clone, Debug)]
pub struct WholeMatch(pub regex::Regex);

impl PartialEq for WholeMatch {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum TermMap {
    Constant(oxrdf::Term),
    Template(Rc<Template>),
}

impl Template {
    pub fn new(parts: impl IntoIterator<Item = Part>, output: Output) -> Self {
        let mut merged: Vec<Part> = Vec::new();
        for part in parts {
            match (merged.last_mut(), part) {
                (_, Part::Text(text)) if text.is_empty() => {}
                (Some(Part::Text(last)), Part::Text(text)) => last.push_str(&text),
                (_, part) => merged.push(part),
            }
        }
        Self {
            parts: merged,
            output,
            is_per_element: false,
            translation: None,
            hints: Vec::new(),
        }
    }

    /// A term from one value, or from each of its elements if it is an array.
    pub fn of_each(mut value: Value, output: Output) -> Self {
        // A float's canonical form has an exponent, which a decimal may not. Its other lexical
        // forms are just as valid.
        let is_decimal = matches!(&output, Output::Typed { datatype, .. } if matches!(Primitive::of(datatype), Some(Primitive::Decimal | Primitive::Integer)));
        if is_decimal && matches!(value.sql_type.kind, TypeKind::Real | TypeKind::Double) {
            value = Value::new(
                value.lexical().cast_to("numeric"),
                SqlType::built_in(1700, "numeric"),
            );
        }
        Self {
            is_per_element: value.sql_type.element.is_some(),
            ..Self::new([Part::Value(value, Vec::new())], output)
        }
    }

    /// A blank node whose label starts with `prefix`, which is a valid label, and stands for the
    /// text of the parts.
    pub fn blank(prefix: &str, parts: impl IntoIterator<Item = Part>) -> Self {
        Self::new(
            [Part::Text(prefix.to_owned())]
                .into_iter()
                .chain(parts.into_iter().map(Part::in_label)),
            Output::Blank,
        )
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        values_of(&self.parts)
    }

    /// Each value, with the encodings that its lexical form goes through.
    pub fn encoded_values(&self) -> impl Iterator<Item = (&Value, &[Encoding])> {
        encoded_values_of(&self.parts)
    }

    /// The one value of a template that gives just that value's lexical form.
    pub fn sole_value(&self) -> Option<&Value> {
        match &self.parts[..] {
            [Part::Value(value, encodings)] if encodings.is_empty() => Some(value),
            _ => None,
        }
    }

    /// The type of what is written: an element's, if each element gives a term.
    pub fn type_of<'v>(&self, value: &'v Value) -> &'v SqlType {
        value
            .sql_type
            .element
            .as_deref()
            .filter(|_| self.is_per_element)
            .unwrap_or(&value.sql_type)
    }

    pub fn leading_text(&self) -> &str {
        if let Some(Part::Text(text)) = self.parts.first() {
            text
        } else {
            ""
        }
    }

    /// Settles ahead of time whether the base is needed, and whether each IRI must be checked.
    fn settle_iri(mut self) -> Self {
        let Output::Iri {
            mut base,
            mut if_invalid,
        } = self.output.clone()
        else {
            return self;
        };
        if self.translation.is_some() {
            return self;
        }
        if iri::has_scheme(self.leading_text()) {
            base = None;
        } else if let Some(base) = base.take_if(|_| !super::shape::may_have_scheme(&self)) {
            self.parts = Self::new(
                [Part::Text(base.to_string())].into_iter().chain(self.parts),
                Output::Blank,
            )
            .parts;
        }
        if base.is_none() && super::shape::is_always_valid_iri(&self) {
            if_invalid = IfInvalid::Never;
        }
        Self {
            output: Output::Iri { base, if_invalid },
            ..self
        }
    }
}

impl Part {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub fn in_label(self) -> Self {
        match self {
            Self::Text(text) => Self::Text(Encoding::Label.encode(&text)),
            Self::Value(value, encodings) => {
                Self::Value(value, [&encodings[..], &[Encoding::Label]].concat())
            }
        }
    }

    fn map_values(&self, change: &mut impl FnMut(&Value) -> Value) -> Self {
        match self {
            Self::Text(_) => self.clone(),
            Self::Value(value, encodings) => Self::Value(change(value), encodings.clone()),
        }
    }
}

pub fn values_of(parts: &[Part]) -> impl Iterator<Item = &Value> {
    encoded_values_of(parts).map(|(value, _)| value)
}

pub fn encoded_values_of(parts: &[Part]) -> impl Iterator<Item = (&Value, &[Encoding])> {
    parts.iter().filter_map(|part| match part {
        Part::Value(value, encodings) => Some((value, &encodings[..])),
        Part::Text(_) => None,
    })
}

/// SQL for the text that the parts give, as a mapping's author would write it.
pub fn concatenation(parts: &[Part]) -> Expr {
    super::template_sql::parts_text(parts, Value::lexical)
}

impl From<Template> for TermMap {
    fn from(template: Template) -> Self {
        let template = template.settle_iri();
        match (&template.parts[..], &template.output) {
            ([Part::Text(text)], Output::Iri { base: None, .. })
                if template.translation.is_none() && iri::is_absolute(text) =>
            {
                Self::iri(text)
            }
            _ => Self::Template(Rc::new(template)),
        }
    }
}

impl TermMap {
    pub fn iri(iri: impl Into<String>) -> Self {
        Self::Constant(oxrdf::NamedNode::new_unchecked(iri).into())
    }

    pub fn template(&self) -> Option<&Template> {
        if let Self::Template(template) = self {
            Some(template)
        } else {
            None
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.template().into_iter().flat_map(Template::values)
    }

    pub fn map_columns(&self, replace: &mut impl FnMut(Alias, &str) -> Expr) -> Self {
        let Self::Template(template) = self else {
            return self.clone();
        };
        let mut template = Template::clone(template);
        template.parts = template
            .parts
            .iter()
            .map(|part| part.map_values(&mut |value| value.map_columns(replace)))
            .collect();
        for hint in &mut template.hints {
            match hint {
                Hint::InverseCondition(test) => {
                    *test = test.map_columns(&mut |alias, name| {
                        if alias == Hint::KNOWN {
                            alias.column(name)
                        } else {
                            replace(alias, name)
                        }
                    })
                }
                Hint::InverseFunction(_, parts) => {
                    *parts = parts
                        .iter()
                        .map(|part| part.map_values(&mut |value| value.map_columns(replace)))
                        .collect()
                }
                Hint::MaxLength(_) | Hint::Contains(_) | Hint::Matches(_) | Hint::Broken(_) => {}
            }
        }
        Self::Template(Rc::new(template))
    }

    /// The same map over tables that stand `offset` places later in the source.
    pub fn shifted(&self, offset: usize) -> Self {
        self.map_columns(&mut |alias, name| Alias(alias.0 + offset).column(name))
    }
}
