//! Tests of one term: its kind, its truth, and what its text contains.

use super::form::{Binding, Form, Kinds};
use super::native::Native;
use super::{Scope, Wanted};
use crate::evaluate::{self, Function};
use rdb2rdf_rdf::id;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::Expr;

/// The bits of an id that hold its [`id::Kind`].
const KIND_MASK: i64 = 0b11;

impl Scope<'_> {
    /// `kind` is one of the three. The answer may be anything where the form is unbound.
    pub fn is_of_kind(&mut self, form: &Form, kind: Kinds) -> Expr {
        if form.kinds() == kind {
            return Expr::Boolean(true);
        }
        if !form.kinds().meets(kind) {
            return Expr::Boolean(false);
        }
        let kind = match kind {
            Kinds::IRI => id::Kind::Iri,
            Kinds::BLANK => id::Kind::Blank,
            _ => id::Kind::Literal,
        };
        match form {
            Form::Stored(id, _) => {
                let kind_bits = id.clone().binary("&", Expr::Integer(KIND_MASK));
                kind_bits.equals(Expr::Integer(kind as i64))
            }
            _ => test_packed_kind(self.packed(form), kind),
        }
    }

    /// `isIRI`, `isBlank` or `isLiteral`.
    pub(super) fn test_kind(&mut self, term: &Binding, kind: Kinds, wanted: Wanted) -> Expr {
        let test = self.is_of_kind(&term.form, kind);
        match wanted {
            Wanted::Truth => Expr::all([term.is_bound(), test]),
            Wanted::Errors => test.when(term.is_bound()),
        }
    }

    /// <https://www.w3.org/TR/sparql11-query/#ebv>
    pub fn truth(&mut self, form: &Form) -> Expr {
        if let Some(term) = form.as_constant() {
            return evaluate::truth(term.into()).map_or(Expr::Null, Expr::Boolean);
        }
        match form.native() {
            Some(Native::Boolean(value)) => value,
            Some(Native::Text(text, _)) => text.binary("<>", Expr::text("")),
            Some(Native::Exact(exact)) if !exact.may_be_special => {
                exact.value.binary("<>", Expr::Integer(0))
            }
            _ => Expr::own_call("truth", [self.packed(form)]),
        }
    }

    /// `STRSTARTS`, `STRENDS`, `CONTAINS` or `REGEX`, if the other arguments are constant strings.
    pub(super) fn search_text(
        &mut self,
        function: Function,
        form: &Form,
        other_arguments: &[Binding],
    ) -> Option<Expr> {
        let mut constants = Vec::new();
        for argument in other_arguments {
            constants.push(as_constant_string(&argument.form)?);
        }
        let text = self.read_string(form)?;
        if text == Expr::Null {
            return Some(Expr::Null);
        }
        // A `REGEX` always has its flags here, so one constant means a plain substring.
        Some(match constants[..] {
            [sought] => match_substring(function, text, sought),
            _ => match_regex(text, &constants),
        })
    }

    /// The text of a string in any language, which is NULL for other terms.
    fn read_string(&mut self, form: &Form) -> Option<Expr> {
        if let Some(Native::Text(text, _)) = form.native() {
            return Some(text);
        }
        if let Form::Stored(id, _) = form {
            return Some(self.read_entry(id, |entry| {
                let is_string = entry.column("datatype").equals(Expr::text("string"));
                entry.column("value").when(is_string)
            }));
        }
        let may_still_be_string = form.is_natural() || matches!(form, Form::Constant(..));
        let has_other_datatype = form.datatype().is_some() && !may_still_be_string;
        (form.is_node() || has_other_datatype).then_some(Expr::Null)
    }
}

fn test_packed_kind(packed: Expr, kind: id::Kind) -> Expr {
    let prefix = match kind {
        id::Kind::Blank => "_:",
        id::Kind::Literal => "\"",
        id::Kind::Iri => {
            let other_marks = vec![Expr::Integer(b'_'.into()), Expr::Integer(b'"'.into())];
            return Expr::call("ascii", [packed]).among(other_marks).negated();
        }
    };
    Expr::call("starts_with", [packed.bytewise(), Expr::text(prefix)])
}

/// `isNumeric`. `None` leaves it to the general call.
pub fn test_numeric(term: &Binding) -> Option<Expr> {
    let test = match term.form.native() {
        Some(Native::Exact(exact)) if exact.may_be_special && term.form.is_built() => {
            exact.finite().not_null_test()
        }
        Some(Native::Exact(_) | Native::Double(_) | Native::Real(_)) => Expr::Boolean(true),
        Some(_) => Expr::Boolean(false),
        None if term.form.is_node() => Expr::Boolean(false),
        None => return None,
    };
    Some(test.when(term.is_bound()))
}

fn as_constant_string(form: &Form) -> Option<&str> {
    let text = Term::from(form.as_constant()?).text();
    (form.datatype() == Some(xsd::STRING.as_str()) && !text.contains('\0')).then_some(text)
}

fn match_like(text: Expr, pattern: String) -> Expr {
    text.binary("~~", Expr::Text(pattern))
}

fn match_substring(function: Function, text: Expr, sought: &str) -> Expr {
    let escaped = sought
        .replace('\\', "\\\\")
        .replace('%', "\\%")
        .replace('_', "\\_");
    let pattern = match function {
        Function::StrStarts => format!("{escaped}%"),
        Function::StrEnds => format!("%{escaped}"),
        _ => format!("%{escaped}%"),
    };
    match_like(text, pattern)
}

fn has_no_special_character(piece: &str) -> bool {
    piece
        .chars()
        .all(|character| character.is_alphanumeric() || character == ' ')
}

fn match_regex(text: Expr, pattern_and_flags: &[&str]) -> Expr {
    let mut tests = Vec::new();
    // `LIKE` is quicker, and the planner can estimate it. It cannot tell alone, since `.` matches
    // no line break.
    if let [pattern, ""] = pattern_and_flags
        && pattern.split(".*").all(has_no_special_character)
    {
        let like_pattern = format!("%{}%", pattern.replace(".*", "%"));
        tests.push(match_like(text.clone(), like_pattern));
    }
    let mut arguments = vec![text];
    arguments.extend(pattern_and_flags.iter().copied().map(Expr::text));
    tests.push(Expr::own_call("matches", arguments));
    Expr::all(tests)
}
