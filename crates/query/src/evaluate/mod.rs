//! SPARQL's operators and functions on terms of any type. `None` is SPARQL's error.
//! <https://www.w3.org/TR/sparql11-query/#SparqlOps>
//!
//! The compiler folds constants with this, and generated SQL calls it where no built-in operator
//! fits.

mod cast;
mod dates;
pub mod number;
pub mod pattern;
mod strings;
pub mod value;

#[cfg(test)]
mod tests;

use number::Number;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_rdf::packed::{boolean, pack};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::rdf;
use std::cmp::Ordering;
use value::Value;

macro_rules! functions {
    ($($variant:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            /// Users' views hold these names, so they never change.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

// Lowering finds a function here by its SPARQL name in lower case, and `result_of` computes it.
functions! {
    // Comparisons
    Equal = "=",
    Less = "<",
    LessOrEqual = "<=",
    Greater = ">",
    GreaterOrEqual = ">=",
    SameTerm = "sameterm",
    // Numbers
    Add = "+",
    Subtract = "-",
    Multiply = "*",
    Divide = "/",
    Plus = "plus",
    Negate = "negate",
    Abs = "abs",
    Ceil = "ceil",
    Floor = "floor",
    Round = "round",
    // Terms
    IsIri = "isiri",
    IsBlank = "isblank",
    IsLiteral = "isliteral",
    IsNumeric = "isnumeric",
    Str = "str",
    Lang = "lang",
    Datatype = "datatype",
    Iri = "iri",
    BlankNode = "bnode",
    StrDt = "strdt",
    StrLang = "strlang",
    // Strings
    StrLen = "strlen",
    SubStr = "substr",
    UpperCase = "ucase",
    LowerCase = "lcase",
    Concat = "concat",
    StrStarts = "strstarts",
    StrEnds = "strends",
    Contains = "contains",
    StrBefore = "strbefore",
    StrAfter = "strafter",
    EncodeForUri = "encode_for_uri",
    LangMatches = "langmatches",
    Regex = "regex",
    Replace = "replace",
    // Digests
    Md5 = "md5",
    Sha1 = "sha1",
    Sha256 = "sha256",
    Sha384 = "sha384",
    Sha512 = "sha512",
    // Dates and times
    Year = "year",
    Month = "month",
    Day = "day",
    Hours = "hours",
    Minutes = "minutes",
    Seconds = "seconds",
    Timezone = "timezone",
    Tz = "tz",
    // Without arguments, and left to SQL
    Now = "now",
    Rand = "rand",
    Uuid = "uuid",
    StrUuid = "struuid",
    // Casts
    ToString = "xsd:string",
    ToBoolean = "xsd:boolean",
    ToInteger = "xsd:integer",
    ToDecimal = "xsd:decimal",
    ToFloat = "xsd:float",
    ToDouble = "xsd:double",
    ToDateTime = "xsd:dateTime",
    ToDate = "xsd:date",
    ToTime = "xsd:time",
    ToDuration = "xsd:duration",
    ToDayTimeDuration = "xsd:dayTimeDuration",
    ToYearMonthDuration = "xsd:yearMonthDuration",
}

impl Function {
    pub fn is_volatile(self) -> bool {
        matches!(self, Self::Rand | Self::Uuid | Self::StrUuid)
    }

    pub fn is_cast(self) -> bool {
        self.name().starts_with("xsd:")
    }

    /// Whether the result is always a boolean.
    pub fn is_test(self) -> bool {
        use Function::*;
        matches!(
            self,
            Equal
                | Less
                | LessOrEqual
                | Greater
                | GreaterOrEqual
                | SameTerm
                | IsIri
                | IsBlank
                | IsLiteral
                | IsNumeric
                | StrStarts
                | StrEnds
                | Contains
                | LangMatches
                | Regex
        )
    }

    /// For `=`, `<` and the like: whether it holds of two values in this order.
    pub fn accepts(self, order: Ordering) -> bool {
        match order {
            Ordering::Less => matches!(self, Self::Less | Self::LessOrEqual),
            Ordering::Equal => {
                matches!(self, Self::Equal | Self::LessOrEqual | Self::GreaterOrEqual)
            }
            Ordering::Greater => matches!(self, Self::Greater | Self::GreaterOrEqual),
        }
    }
}

/// The result as a packed term. Functions without arguments are left to SQL.
pub fn apply(function: Function, arguments: &[Term<'_>]) -> Result<Option<String>> {
    let result = result_of(function, arguments);
    rdb2rdf_common::interrupt::check()?;
    if let (None, Function::Regex | Function::Replace, [_, expression, .., flags]) =
        (&result, function, arguments)
    {
        pattern::check_supported(expression.text(), flags.text())?;
    }
    if result
        .as_ref()
        .is_some_and(|result| result.len() > limits::TERM_BYTES)
    {
        return Err(Error::limit(format!(
            "a string of the query is longer than {} MB",
            limits::TERM_BYTES / limits::MEGABYTE
        )));
    }
    Ok(result)
}

fn result_of(function: Function, arguments: &[Term<'_>]) -> Option<String> {
    use Function::*;
    let number = |term| Value::of(term).into_number();
    let result = match (function, arguments) {
        (SameTerm, [left, right]) => boolean(left == right),
        (Equal, [left, right]) => boolean(value::are_equal(*left, *right)?),
        (Less | LessOrEqual | Greater | GreaterOrEqual, [left, right]) => boolean(
            Value::of(*left)
                .compare(&Value::of(*right))?
                .is_some_and(|order| function.accepts(order)),
        ),
        (Add | Subtract | Multiply | Divide, [left, right]) => {
            match (Value::of(*left), Value::of(*right)) {
                (Value::Number(left), Value::Number(right)) => {
                    left.calculate(function, &right)?.packed()
                }
                (first, second) => dates::calculate(
                    function,
                    &first,
                    &second,
                    left.datatype() == right.datatype(),
                )?,
            }
        }
        (Plus | Negate | Abs | Ceil | Floor | Round, [operand]) => {
            number(*operand)?.apply_unary(function).packed()
        }
        (IsIri, [term]) => boolean(matches!(term, Term::Iri(_))),
        (IsBlank, [term]) => boolean(matches!(term, Term::Blank(_))),
        (IsLiteral, [term]) => boolean(term.is_literal()),
        (IsNumeric, [term]) => boolean(number(*term).is_some()),
        (Str, [Term::Blank(_)]) => return None,
        (Str, [term]) => pack(Term::string(term.text())),
        (Lang, [term]) if term.is_literal() => {
            pack(Term::string(term.language().unwrap_or_default()))
        }
        (Datatype, [term]) => term.datatype()?.to_owned(),
        (Iri, [Term::Iri(iri), _]) => (*iri).to_owned(),
        (Iri, [reference, base]) => resolve_iri(strings::simple(*reference)?, base.text())?,
        (BlankNode, [name, seed]) => {
            let identity = [seed.text(), strings::simple(*name)?].concat();
            let digest = xxhash_rust::xxh3::xxh3_128(identity.as_bytes());
            format!("_:n{digest:032x}")
        }
        (StrDt, [text, Term::Iri(datatype)]) if *datatype != rdf::LANG_STRING.as_str() => {
            pack(Term::Typed(strings::simple(*text)?, datatype))
        }
        (StrLang, [text, tag]) => {
            let tag = strings::simple(*tag)
                .filter(|tag| oxrdf::Literal::new_language_tagged_literal("", *tag).is_ok())?;
            pack(Term::Tagged(strings::simple(*text)?, &tag.to_lowercase()))
        }
        (Year | Month | Day | Hours | Minutes | Seconds | Timezone | Tz, [term]) => {
            dates::part(function, &Value::of(*term))?
        }
        (_, [term]) if function.is_cast() => cast::cast(function, *term)?,
        _ => strings::apply(function, arguments)?,
    };
    Some(result)
}

/// Without a valid base, the reference must be absolute.
fn resolve_iri(reference: &str, base: &str) -> Option<String> {
    match oxiri::Iri::parse(base) {
        Ok(base) => Some(base.resolve(reference).ok()?.into_inner()),
        Err(_) => Some(oxiri::Iri::parse(reference).ok()?.into_inner().to_owned()),
    }
}

/// <https://www.w3.org/TR/sparql11-query/#ebv>
pub fn truth(term: Term<'_>) -> Option<bool> {
    use rdb2rdf_rdf::xsd::Primitive;
    match Value::of(term) {
        Value::Boolean(value) => Some(value),
        Value::String(text) | Value::Tagged(text, _) => Some(!text.is_empty()),
        Value::Number(number) => Some(Number::is_true(&number)),
        _ => Primitive::of(term.datatype()?)
            .filter(|kind| kind.is_numeric() || *kind == Primitive::Boolean)
            .map(|_| false),
    }
}
