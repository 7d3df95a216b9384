//! Solutions as rows: a JSON object each, or the columns that the caller has declared.

use super::solutions::Solutions;
use crate::pg::set_returning::Rows;
use crate::pg::settings::Pinned;
use crate::pg::value::{Column, Value};
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_mapping::natural::{TypeKind, sql_date};
use rdb2rdf_rdf::packed::short_datatype;
use rdb2rdf_rdf::term::{Term, TermList, without_nul};
use rdb2rdf_rdf::xsd::number::{Decimal, parse_float};
use rdb2rdf_rdf::xsd::time::Moment;
use rdb2rdf_rdf::xsd::{Primitive, is_well_typed, parse_boolean};
use rdb2rdf_tables::datatypes;
use std::borrow::Cow;

enum RowShape {
    /// With each variable's name as a JSON string.
    Json(Vec<String>),
    /// Each column, and the position of its variable.
    Record(Vec<(Column, usize)>),
    /// A JSON array of each term's value and qualifier.
    Parts,
}

pub struct SolutionRows {
    solutions: Solutions,
    shape: RowShape,
    /// No IRI is empty, so that stands for an unbound variable. Each solution ends with one more.
    batch: TermList,
    given: usize,
    has_more: bool,
}

fn write_json(term: Term<'_>, out: &mut Vec<u8>) {
    let text = term.text();
    let datatype = term.datatype().unwrap_or_default();
    let plain = match Primitive::of(datatype) {
        Some(Primitive::Integer | Primitive::Decimal) if is_well_typed(text, datatype) => {
            Decimal::parse(text)
                .filter(|decimal| decimal.fits_numeric())
                .map(Decimal::canonical)
        }
        Some(Primitive::Double) => parse_float::<f64>(text)
            .filter(|value| value.is_finite())
            .map(|value| format!("{value:e}")),
        Some(Primitive::Float) => parse_float::<f32>(text)
            .filter(|value| value.is_finite())
            .map(|value| format!("{value:e}")),
        Some(Primitive::Boolean) => parse_boolean(text).map(|value| value.to_string()),
        _ => None,
    };
    match plain {
        Some(plain) => out.extend(plain.bytes()),
        None => _ = serde_json::to_writer(out, &*without_nul(&term.column())),
    }
}

/// The term as input for a column of this type. What has no special meaning for the type is passed
/// as it is written.
pub(super) fn input(term: Term<'_>, kind: TypeKind) -> Cow<'_, str> {
    let primitive = term.datatype().and_then(Primitive::of);
    match (kind, primitive) {
        (
            TypeKind::Text
            | TypeKind::Char
            | TypeKind::Enum
            | TypeKind::Json
            | TypeKind::Other
            | TypeKind::TimeTz,
            _,
        )
        | (_, None) => term.column(),
        (TypeKind::Date, Some(Primitive::Date)) => Moment::parse_date(term.text())
            .map_or(term.column(), |date| sql_date(date.days, None).into()),
        (
            TypeKind::Integer { .. } | TypeKind::Numeric,
            Some(Primitive::Float | Primitive::Double),
        ) => {
            parse_float::<f64>(term.text()).map_or(term.column(), |value| value.to_string().into())
        }
        _ => datatypes::convert(term).1.into(),
    }
}

impl RowShape {
    fn emit(&self, terms: &[Option<Term<'_>>], emit: &mut dyn FnMut(&[Value<'_>])) {
        match self {
            Self::Record(columns) => {
                let value = |(column, position): &(Column, usize)| {
                    Value::Input(
                        *column,
                        terms[*position].map(|term| input(term, column.kind())),
                    )
                };
                emit(&columns.iter().map(value).collect::<Vec<_>>());
            }
            Self::Parts => {
                let parts = |term: &Option<Term<'_>>| {
                    let value = term.map(|term| without_nul(&term.column()).into_owned());
                    let language = term
                        .and_then(Term::language)
                        .map(|language| format!("@{language}"));
                    [
                        value,
                        language.or_else(|| Some(short_datatype((*term)?.datatype()?).to_owned())),
                    ]
                };
                let json = serde_json::Value::from_iter(terms.iter().flat_map(parts)).to_string();
                emit(&[Value::Input(Column::JSONB, Some(json.into()))]);
            }
            Self::Json(names) => {
                let mut json = Vec::with_capacity(256);
                for (name, term) in names
                    .iter()
                    .zip(terms)
                    .filter_map(|(name, term)| Some((name, (*term)?)))
                {
                    json.push(if json.is_empty() { b'{' } else { b',' });
                    json.extend(name.bytes().chain([b':']));
                    write_json(term, &mut json);
                }
                json.extend(if json.is_empty() { "{}" } else { "}" }.bytes());
                emit(&[Value::Input(
                    Column::JSONB,
                    Some(String::from_utf8_lossy(&json)),
                )]);
            }
        }
    }
}

impl SolutionRows {
    fn new(solutions: Solutions, shape: RowShape) -> Self {
        Self {
            solutions,
            shape,
            batch: TermList::default(),
            given: 0,
            has_more: true,
        }
    }

    pub fn json(solutions: Solutions) -> Self {
        let names = solutions
            .bound
            .query
            .variables
            .iter()
            .map(|variable| serde_json::Value::from(variable.as_str()).to_string())
            .collect();
        Self::new(solutions, RowShape::Json(names))
    }

    pub fn parts(solutions: Solutions) -> Self {
        Self::new(solutions, RowShape::Parts)
    }

    /// Columns are matched by name, exactly and then in any letter case.
    pub fn records(solutions: Solutions, columns: Vec<(String, Column)>) -> Result<Self> {
        let names: Vec<&str> = solutions
            .bound
            .query
            .variables
            .iter()
            .map(|variable| variable.as_str())
            .collect();
        let position = |wanted: &str| {
            let alike: Vec<usize> = (0..names.len())
                .filter(|position| names[*position].to_lowercase() == wanted.to_lowercase())
                .collect();
            match (names.iter().position(|name| *name == wanted), &alike[..]) {
                (Some(position), _) | (None, &[position]) => Ok(position),
                (None, []) => Err(Error::new(
                    SqlState::UNDEFINED_COLUMN,
                    format!(
                        "the query selects no variable for the column \"{}\"",
                        excerpt(wanted)
                    ),
                )
                .with_hint(format!("It selects: {}.", excerpt(&names.join(", "))))
                .with_near_miss(wanted, &names)),
                (None, _) => Err(Error::new(
                    SqlState::AMBIGUOUS_COLUMN,
                    format!(
                        "the column \"{}\" matches several variables",
                        excerpt(wanted)
                    ),
                )
                .with_hint("Put its name in double quotes.")),
            }
        };
        let columns = columns
            .into_iter()
            .map(|(name, column)| Ok((column, position(&name)?)))
            .collect::<Result<_>>()?;
        Ok(Self::new(solutions, RowShape::Record(columns)))
    }
}

impl Rows for SolutionRows {
    fn next(&mut self, emit: &mut dyn FnMut(&[Value<'_>])) -> Result<bool> {
        const UNBOUND: Term<'_> = Term::Iri("");
        while self.given == self.batch.len() {
            if !self.has_more {
                return Ok(false);
            }
            (self.batch, self.given) = (TermList::default(), 0);
            self.has_more = self.solutions.next_batch(&mut |terms| {
                terms
                    .iter()
                    .chain([&None])
                    .for_each(|term| self.batch.push(term.unwrap_or(UNBOUND)));
                Ok(())
            })?;
        }
        let width = self.solutions.bound.query.variables.len();
        let terms: Vec<_> = (self.given..self.given + width)
            .map(|index| Some(self.batch.get(index)).filter(|term| *term != UNBOUND))
            .collect();
        self.given += width + 1;
        let _pinned = matches!(self.shape, RowShape::Record(_)).then(Pinned::portable);
        self.shape.emit(&terms, emit);
        Ok(true)
    }

    fn all(&mut self, emit: &mut dyn FnMut(&[Value<'_>])) -> Option<Result<()>> {
        let _pinned = matches!(
            self.solutions.bound.query.engine,
            super::prepared::Engine::Simple(..)
        )
        .then(Pinned::portable);
        Some(self.solutions.for_each(&mut |terms| {
            self.shape.emit(terms, emit);
            Ok(())
        }))
    }
}
