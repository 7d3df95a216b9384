//! Function calls: folded if all is constant, built in if the types are known, and otherwise by
//! the general call, `rdb2rdf.apply`.

use super::form::{Binding, Exact, Form, Kinds};
use super::native::{Native, double_form, string_form};
use super::{Scope, Wanted, numbers, predicates};
use crate::evaluate::{self, Function};
use crate::relation::to_sql::statement_time;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_rdf::packed::Unpacked;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::Expr;

/// Longer constants are left to the statement, since they could double at each step, and would all
/// be part of its text.
const LONGEST_FOLDED: usize = 1000;

/// Two of these add up to less than the greatest `int4`.
const POSITION_LIMIT: i64 = 1_000_000_000;

/// What a call gives, where the general call is not needed to find that out.
pub enum Outcome {
    Term(Binding),
    AlwaysError,
}

impl Outcome {
    fn into_binding(self) -> Option<Binding> {
        match self {
            Self::Term(binding) => Some(binding),
            Self::AlwaysError => None,
        }
    }
}

/// `None` if some argument is not constant.
fn fold_constants(function: Function, forms: &[&Form]) -> Option<Outcome> {
    let mut terms = Vec::new();
    for form in forms {
        terms.push(Term::from(form.as_constant()?));
    }
    if terms.is_empty() || terms.iter().any(|term| term.text().len() > LONGEST_FOLDED) {
        return None;
    }
    let Some(packed) = evaluate::apply(function, &terms).ok()? else {
        return Some(Outcome::AlwaysError);
    };
    let term = Unpacked::new(&packed).term().to_owned();
    Some(Outcome::Term(Binding::constant(term)))
}

fn is_volatile(form: &Form) -> bool {
    form.cells().into_iter().any(Expr::is_volatile)
}

impl Scope<'_> {
    /// `None` if the call is an error in every row.
    pub fn apply(
        &mut self,
        function: Function,
        arguments: Vec<Binding>,
    ) -> Result<Option<Binding>> {
        let forms: Vec<&Form> = arguments.iter().map(|argument| &argument.form).collect();
        if let Some(outcome) = fold_constants(function, &forms) {
            return Ok(outcome.into_binding());
        }
        let accessed = match (function, &arguments[..]) {
            (Function::Str, [term]) => self.read_str(term),
            (Function::Lang, [term]) => self.read_language(term),
            (Function::Datatype, [term]) => self.read_datatype(term),
            _ => None,
        };
        if let Some(outcome) = accessed {
            return Ok(outcome.into_binding());
        }
        if let Some(form) = compute_natively(function, &forms) {
            return Ok(Some(self.computed(form)));
        }
        let packed = self.call_general(function, &forms);
        Ok(Some(Binding {
            form: unpack_result(function, packed),
            is_nullable: true,
        }))
    }

    /// A function whose result is a boolean.
    pub fn apply_as_test(
        &mut self,
        function: Function,
        arguments: Vec<Binding>,
        wanted: Wanted,
    ) -> Result<Expr> {
        let forms: Vec<&Form> = arguments.iter().map(|argument| &argument.form).collect();
        match fold_constants(function, &forms) {
            Some(Outcome::Term(result)) => return Ok(self.truth(&result.form)),
            Some(Outcome::AlwaysError) => return Ok(Expr::Null),
            None => {}
        }
        let are_all_constant = forms.iter().all(|form| form.as_constant().is_some());
        // Native SQL may repeat an argument, which must then have the same value each time.
        let are_repeatable = !forms.iter().any(|form| is_volatile(form));
        if are_repeatable
            && !are_all_constant
            && let Some(test) = self.test_natively(function, &arguments, wanted)?
        {
            return Ok(test);
        }
        Ok(self.call_general_test(function, &forms))
    }

    /// `None` leaves it to the general call.
    fn test_natively(
        &mut self,
        function: Function,
        arguments: &[Binding],
        wanted: Wanted,
    ) -> Result<Option<Expr>> {
        use Function::*;
        Ok(match (function, arguments) {
            (SameTerm, [left, right]) => Some(self.test_same_term(left, right, wanted)?),
            (Equal | Less | LessOrEqual | Greater | GreaterOrEqual, [left, right]) => {
                Some(self.compare(function, left, right, wanted)?)
            }
            (IsIri, [term]) => Some(self.test_kind(term, Kinds::IRI, wanted)),
            (IsBlank, [term]) => Some(self.test_kind(term, Kinds::BLANK, wanted)),
            (IsLiteral, [term]) => Some(self.test_kind(term, Kinds::LITERAL, wanted)),
            (IsNumeric, [term]) => predicates::test_numeric(term),
            (StrStarts | StrEnds | Contains | Regex, [text, rest @ ..]) => {
                self.search_text(function, &text.form, rest)
            }
            _ => None,
        })
    }

    fn call_general(&mut self, function: Function, forms: &[&Form]) -> Expr {
        let mut arguments = vec![Expr::text(function.name())];
        for form in forms {
            arguments.push(self.packed(form));
        }
        Expr::own_call("apply", arguments)
    }

    pub fn call_general_test(&mut self, function: Function, forms: &[&Form]) -> Expr {
        Expr::own_call("truth", [self.call_general(function, forms)])
    }
}

/// Gives the result of the general call a type where it can, so that later steps may be native.
fn unpack_result(function: Function, packed: Expr) -> Form {
    use Function::*;
    let read_as = |sql_type| Expr::own_call("packed_value", [packed.clone()]).cast_to(sql_type);
    match function {
        StrLen | Year | Month | Day | Hours | Minutes | ToInteger => {
            Form::Number(Exact::integer(read_as("numeric"), None))
        }
        Seconds | ToDecimal => Form::Number(Exact {
            is_integer: Expr::Boolean(false),
            ..Exact::integer(read_as("numeric"), None)
        }),
        ToDouble => double_form(read_as("float8")),
        Lang | Tz | EncodeForUri | Md5 | Sha1 | Sha256 | Sha384 | Sha512 => {
            string_form(read_as("text"), None)
        }
        Datatype | Iri => Form::Packed(packed, Kinds::IRI),
        BlankNode => Form::Packed(packed, Kinds::BLANK),
        _ => Form::Packed(packed, Kinds::LITERAL),
    }
}

/// The SQL of each function that PostgreSQL can compute on values of known types.
fn compute_natively(function: Function, forms: &[&Form]) -> Option<Form> {
    use Function::*;
    let arguments: Vec<Native> = forms
        .iter()
        .map(|form| form.native())
        .collect::<Option<_>>()?;
    Some(match (function, &arguments[..]) {
        (Now, []) => Form::literal(
            statement_time(),
            SqlType::built_in(1184, "timestamptz"),
            xsd::DATE_TIME,
        ),
        (Rand, []) => double_form(Expr::call("random", [])),
        (StrUuid, []) => string_form(generate_uuid(), None),
        (Uuid, []) => {
            let iri = Expr::text("urn:uuid:").binary("||", generate_uuid());
            Form::Packed(iri, Kinds::IRI)
        }
        (Add | Subtract | Multiply | Divide, [left, right]) => {
            numbers::calculate(function, left.clone(), right.clone())?
        }
        (Plus | Negate | Abs | Ceil | Floor | Round, [operand]) => {
            numbers::apply_unary(function, operand.clone())?
        }
        (ToInteger | ToDecimal | ToDouble, [operand]) => numbers::cast(function, operand.clone())?,
        (Year | Month | Day | Hours | Minutes | Seconds, [operand]) if forms[0].is_built() => {
            numbers::extract_date_part(function, operand.clone())?
        }
        (StrLen, [Native::Text(text, _)]) => {
            let length = Expr::call("length", [text.clone()]);
            Form::Number(Exact::integer(length, Some(32)))
        }
        (ToString, [Native::Text(text, _)]) => string_form(text.clone(), None),
        (Concat, [Native::Text(text, language)]) => string_form(text.clone(), language.clone()),
        // The general call has a limit on length, which a text that is joined to itself may need.
        (Concat, [Native::Text(left, language), Native::Text(right, other)]) if left != right => {
            let shared_language = language.clone().filter(|_| language == other);
            string_form(left.clone().binary("||", right.clone()), shared_language)
        }
        (SubStr, [Native::Text(text, language), positions @ ..]) => {
            let mut arguments = vec![text.clone()];
            for position in positions {
                arguments.push(as_constant_position(position)?);
            }
            string_form(Expr::call("substr", arguments), language.clone())
        }
        _ => return None,
    })
}

fn generate_uuid() -> Expr {
    Expr::call("gen_random_uuid", []).cast_to_text()
}

/// A start or a length for which SQL's `substr` raises no error.
fn as_constant_position(native: &Native) -> Option<Expr> {
    let Native::Exact(exact) = native else {
        return None;
    };
    matches!(exact.value, Expr::Integer(0..POSITION_LIMIT)).then(|| exact.value.clone())
}
