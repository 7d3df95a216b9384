//! Function calls: folded if all is constant, built in if the types are known, and otherwise by
//! `rdb2rdf.apply`.

use super::Scope;
use super::Wanted;
use super::form::{Binding, Exact, Form, Kinds};
use super::native::{Native, double_type};
use super::numbers;
use crate::evaluate::{self, Function};
use crate::relation::to_sql::statement_time;
use oxrdf::{Literal, NamedNode};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::shape;
use rdb2rdf_mapping::term_map::{IfInvalid, Output, Template, Value};
use rdb2rdf_rdf::packed::Unpacked;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::Expr;
use std::rc::Rc;

fn string(text: Expr, language: Option<Rc<str>>) -> Form {
    match language {
        Some(language) => {
            Form::of_value(Value::new(text, SqlType::text()), Output::Tagged(language))
        }
        None => Form::literal(text, SqlType::text(), xsd::STRING),
    }
}

/// Longer constants are left to the statement, since they could double at each step, and would all
/// be part of its text.
const LONGEST_FOLDED: usize = 1000;

/// `None` if some argument is not constant.
fn folded(function: Function, arguments: &[Binding]) -> Option<Option<Binding>> {
    let terms: Vec<Term<'_>> = arguments
        .iter()
        .map(|argument| argument.form.as_constant().map(Into::into))
        .collect::<Option<_>>()?;
    if terms.is_empty() || terms.iter().any(|term| term.text().len() > LONGEST_FOLDED) {
        return None;
    }
    Some(
        evaluate::apply(function, &terms)
            .ok()?
            .map(|packed| Binding::constant(Unpacked::new(&packed).term().to_owned())),
    )
}

/// `LIKE` is quicker, and the planner can estimate it. It cannot tell alone, since `.` matches no
/// line break.
fn pattern_test(text: Expr, pattern_and_flags: &[&str]) -> Expr {
    let is_plain = |piece: &str| {
        piece
            .chars()
            .all(|character| character.is_alphanumeric() || character == ' ')
    };
    let like = match pattern_and_flags {
        [pattern, ""] if pattern.split(".*").all(is_plain) => Some(text.clone().binary(
            "~~",
            Expr::Text(format!("%{}%", pattern.replace(".*", "%"))),
        )),
        _ => None,
    };
    let arguments: Vec<Expr> = [text]
        .into_iter()
        .chain(pattern_and_flags.iter().copied().map(Expr::text))
        .collect();
    Expr::all(
        like.into_iter()
            .chain([Expr::own_call("matches", arguments)]),
    )
}

fn constant_string(form: &Form) -> Option<&str> {
    let text = Term::from(form.as_constant()?).text();
    (form.datatype() == Some(xsd::STRING.as_str()) && !text.contains('\0')).then_some(text)
}

impl Scope<'_> {
    /// `kind` is one of the three. The answer may be anything where the form is unbound.
    pub fn is_of_kind(&mut self, form: &Form, kind: Kinds) -> Expr {
        let position = [Kinds::IRI, Kinds::BLANK]
            .iter()
            .position(|known| *known == kind)
            .unwrap_or(2);
        let starts = |packed: &Expr, mark| {
            Expr::call("starts_with", [packed.clone().bytewise(), Expr::text(mark)])
        };
        match form {
            _ if form.kinds() == kind || !form.kinds().meets(kind) => {
                Expr::Boolean(form.kinds() == kind)
            }
            Form::Stored(id, _) => id
                .clone()
                .binary("&", Expr::Integer(3))
                .equals(Expr::Integer(position as i64)),
            _ => match (self.packed(form), position) {
                (packed, 0) => Expr::call("ascii", [packed])
                    .among(vec![Expr::Integer(b'_'.into()), Expr::Integer(b'"'.into())])
                    .negated(),
                (packed, _) => starts(&packed, if position == 1 { "_:" } else { "\"" }),
            },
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

    fn general(&mut self, function: Function, forms: &[&Form]) -> Expr {
        Expr::own_call(
            "apply",
            [Expr::text(function.name())]
                .into_iter()
                .chain(forms.iter().map(|form| self.packed(form)))
                .collect::<Vec<_>>(),
        )
    }

    pub fn general_test(&mut self, function: Function, forms: &[&Form]) -> Expr {
        Expr::own_call("truth", [self.general(function, forms)])
    }

    /// The text of a string in any language, which is NULL for other terms.
    fn string_text(&mut self, form: &Form) -> Option<Expr> {
        match (form, form.native()) {
            (_, Some(Native::Text(text, _))) => Some(text),
            (Form::Stored(id, _), _) => Some(self.read_entry(id, |entry| {
                entry
                    .column("value")
                    .when(entry.column("datatype").equals(Expr::text("string")))
            })),
            _ if form.kinds().is_within(Kinds::NODE)
                || (form.datatype().is_some()
                    && !form.is_natural()
                    && !matches!(form, Form::Constant(..))) =>
            {
                Some(Expr::Null)
            }
            _ => None,
        }
    }

    /// A function whose result is a boolean.
    pub fn check(
        &mut self,
        function: Function,
        arguments: Vec<Binding>,
        wanted: Wanted,
    ) -> Result<Expr> {
        use Function::*;
        if let Some(result) = folded(function, &arguments) {
            return Ok(result.map_or(Expr::Null, |result| self.truth(&result.form)));
        }
        let forms: Vec<&Form> = arguments.iter().map(|argument| &argument.form).collect();
        let constants: Option<Vec<&str>> = forms
            .iter()
            .skip(1)
            .map(|form| constant_string(form))
            .collect();
        let test = match (function, &arguments[..], constants.as_deref()) {
            _ if forms.iter().all(|form| form.as_constant().is_some()) => None,
            _ if forms
                .iter()
                .flat_map(|form| form.cells())
                .any(|cell| cell.is_volatile()) =>
            {
                None
            }
            (SameTerm, [left, right], _) => Some(self.sameness(left, right, wanted)?),
            (Equal | Less | LessOrEqual | Greater | GreaterOrEqual, [left, right], _) => {
                Some(self.comparison(function, left, right, wanted)?)
            }
            (IsIri | IsBlank | IsLiteral, [term], _) => {
                let kind = if function == IsIri {
                    Kinds::IRI
                } else if function == IsBlank {
                    Kinds::BLANK
                } else {
                    Kinds::LITERAL
                };
                let test = self.is_of_kind(&term.form, kind);
                Some(if wanted == Wanted::Truth {
                    Expr::all([term.is_bound(), test])
                } else {
                    test.when(term.is_bound())
                })
            }
            (IsNumeric, [term], _) => match term.form.native() {
                Some(Native::Exact(exact))
                    if exact.may_be_special && matches!(term.form, Form::Built(_)) =>
                {
                    Some(exact.finite().not_null_test())
                }
                Some(native) => Some(Expr::Boolean(matches!(
                    native,
                    Native::Exact(_) | Native::Double(_) | Native::Real(_)
                ))),
                None => term
                    .form
                    .kinds()
                    .is_within(Kinds::NODE)
                    .then_some(Expr::Boolean(false)),
            }
            .map(|test| test.when(term.is_bound())),
            (StrStarts | StrEnds | Contains | Regex, [text, ..], Some(constants)) => {
                self.string_text(&text.form).map(|text| match constants {
                    _ if text == Expr::Null => text,
                    [sought] => {
                        let escaped = sought
                            .replace('\\', "\\\\")
                            .replace('%', "\\%")
                            .replace('_', "\\_");
                        let [before, after] = [StrStarts, StrEnds]
                            .map(|anchored| if function == anchored { "" } else { "%" });
                        text.binary("~~", Expr::Text([before, &escaped, after].concat()))
                    }
                    _ => pattern_test(text, constants),
                })
            }
            _ => None,
        };
        Ok(test.unwrap_or_else(|| self.general_test(function, &forms)))
    }

    pub fn apply(
        &mut self,
        function: Function,
        arguments: Vec<Binding>,
    ) -> Result<Option<Binding>> {
        use Function::*;
        if let Some(result) = folded(function, &arguments) {
            return Ok(result);
        }
        if let (Str | Lang | Datatype, [term]) = (function, &arguments[..])
            && let Some(result) = self.accessor(function, term)
        {
            return Ok(result);
        }
        let forms: Vec<&Form> = arguments.iter().map(|argument| &argument.form).collect();
        let natives: Option<Vec<Native>> = forms.iter().map(|form| form.native()).collect();
        if let Some(form) = natives.and_then(|natives| built_in(function, natives, &forms)) {
            return Ok(Some(self.computed(form)));
        }
        let result = self.general(function, &forms);
        let lexical = |name| Expr::own_call("packed_value", [result.clone()]).cast_to(name);
        let form = match function {
            StrLen | Year | Month | Day | Hours | Minutes | ToInteger => {
                Form::Number(Exact::integer(lexical("numeric"), None))
            }
            Seconds | ToDecimal => Form::Number(Exact {
                is_integer: Expr::Boolean(false),
                ..Exact::integer(lexical("numeric"), None)
            }),
            ToDouble => Form::literal(lexical("float8"), double_type(), xsd::DOUBLE),
            Lang | Tz | EncodeForUri | Md5 | Sha1 | Sha256 | Sha384 | Sha512 => {
                string(lexical("text"), None)
            }
            Datatype | Iri => Form::Packed(result, Kinds::IRI),
            BlankNode => Form::Packed(result, Kinds::BLANK),
            _ => Form::Packed(result, Kinds::LITERAL),
        };
        Ok(Some(Binding {
            form,
            is_nullable: true,
        }))
    }

    /// `STR`, `LANG` or `DATATYPE`. `None` leaves it to the general call.
    fn accessor(&mut self, function: Function, term: &Binding) -> Option<Option<Binding>> {
        let form = &term.form;
        if !form.kinds().meets(if function == Function::Str {
            Kinds::IRI.or(Kinds::LITERAL)
        } else {
            Kinds::LITERAL
        }) {
            return Some(None);
        }
        let constant = |constant: oxrdf::Term| {
            Some(Some(
                Binding::constant(constant).only_where(&term.is_bound()),
            ))
        };
        let result = match (function, form) {
            (Function::Str, Form::Packed(_, kinds)) if *kinds != Kinds::IRI => return None,
            (Function::Str, Form::Built(template))
                if shape::is_verbatim(template)
                    && !matches!(
                        template.output,
                        Output::Iri {
                            if_invalid: IfInvalid::Fail,
                            ..
                        } | Output::Typed {
                            is_checked: true,
                            ..
                        }
                    ) =>
            {
                let output = Output::Typed {
                    datatype: xsd::STRING.as_str().into(),
                    is_checked: false,
                };
                Form::Built(Rc::new(Template {
                    output,
                    ..Template::clone(template)
                }))
            }
            (Function::Str, _) => {
                let is_blank = self.is_of_kind(form, Kinds::BLANK);
                string(self.text(form).when(is_blank.negated()), None)
            }
            (Function::Lang, Form::Stored(id, _)) => string(
                self.read_entry(id, |entry| {
                    entry
                        .column("language")
                        .or_else(Expr::text(""))
                        .when(entry.column("datatype").not_null_test())
                }),
                None,
            ),
            (Function::Lang, Form::Built(template)) => {
                return constant(
                    Literal::from(if let Output::Tagged(language) = &template.output {
                        &**language
                    } else {
                        ""
                    })
                    .into(),
                );
            }
            (Function::Datatype, Form::Stored(id, _)) => Form::Packed(
                self.read_entry(id, |entry| {
                    Expr::own_call(
                        "datatype_iri",
                        [entry.column("datatype"), entry.column("language")],
                    )
                }),
                Kinds::IRI,
            ),
            (Function::Datatype, _) if !form.is_natural() => {
                return constant(NamedNode::new_unchecked(form.datatype()?).into());
            }
            _ => return None,
        };
        Some(Some(self.computed(result)))
    }
}

fn built_in(function: Function, mut arguments: Vec<Native>, forms: &[&Form]) -> Option<Form> {
    use Function::*;
    let uuid = || Expr::call("gen_random_uuid", []).cast_to_text();
    let position = |native: &Native| match native {
        Native::Exact(Exact {
            value: Expr::Integer(count @ 0..1_000_000_000),
            ..
        }) => Some(Expr::Integer(*count)),
        _ => None,
    };
    Some(match (function, &mut arguments[..]) {
        (Now, []) => Form::literal(
            statement_time(),
            SqlType::built_in(1184, "timestamptz"),
            xsd::DATE_TIME,
        ),
        (Rand, []) => Form::literal(Expr::call("random", []), double_type(), xsd::DOUBLE),
        (StrUuid, []) => string(uuid(), None),
        (Uuid, []) => Form::Packed(Expr::text("urn:uuid:").binary("||", uuid()), Kinds::IRI),
        (Add | Subtract | Multiply | Divide, [left, right]) => {
            numbers::calculate(function, left.clone(), right.clone())?
        }
        (Plus | Negate | Abs | Ceil | Floor | Round, [operand]) => {
            numbers::changed(function, operand.clone())?
        }
        (ToInteger | ToDecimal | ToDouble, [operand]) => numbers::cast(function, operand.clone())?,
        (Year | Month | Day | Hours | Minutes | Seconds, [operand])
            if matches!(forms[0], Form::Built(_)) =>
        {
            numbers::date_part(function, operand.clone())?
        }
        (StrLen, [Native::Text(text, _)]) => Form::Number(Exact::integer(
            Expr::call("length", [text.clone()]),
            Some(32),
        )),
        (ToString, [Native::Text(text, _)]) => string(text.clone(), None),
        (Concat, [Native::Text(text, language)]) => string(text.clone(), language.clone()),
        // The general call has a limit on length, which a text that is joined to itself may need.
        (Concat, [Native::Text(left, language), Native::Text(right, other)]) if left != right => {
            string(
                left.clone().binary("||", right.clone()),
                language.clone().filter(|_| language == other),
            )
        }
        (SubStr, [Native::Text(text, language), positions @ ..]) => {
            let positions: Vec<Expr> = positions.iter().map(position).collect::<Option<_>>()?;
            string(
                Expr::call("substr", [vec![text.clone()], positions].concat()),
                language.clone(),
            )
        }
        _ => return None,
    })
}
