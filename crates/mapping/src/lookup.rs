//! Parses a constant term back into comparisons on typed columns, which indexes can serve.
//!
//! A condition from here holds for every row that gives the term. It may hold for others too, since
//! SQL's equality can be looser than RDF's, so the terms of the rows found are compared once more.

use super::catalog::Oracle;
use super::encoding::{Encoding, unrepaired_iris};
use super::natural::{self, Reading, TypeKind};
use super::rule::{DEFAULT_GRAPH, Rule};
use super::shape::{Alphabet, may_have_datatype};
use super::term_map::{Hint, IfInvalid, Output, Part, Template, TermMap, Value};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::xsd::is_well_typed;
use rdb2rdf_sql::{Expr, TypeName};

const ALWAYS: Expr = Expr::Boolean(true);
const NEVER: Expr = Expr::Boolean(false);

/// Past this many ways to cut a text into a template's values, the table is scanned instead.
const MOST_CUTS: usize = 500;

/// The condition on the rule's rows. It is `false` if the rule cannot match.
pub fn condition(rule: &Rule, pattern: &Pattern, oracle: &dyn Oracle) -> Result<Expr> {
    let node = |map, name: &Option<String>| {
        name.as_deref()
            .map_or(Ok(ALWAYS), |name| node_condition(map, name, oracle))
    };
    let tests: [&dyn Fn() -> Result<Expr>; 4] = [
        &|| node(&rule.predicate, &pattern.predicate),
        &|| graph_condition(rule, pattern, oracle),
        &|| node(&rule.subject, &pattern.subject),
        &|| object_condition(&rule.object, pattern, oracle),
    ];
    let mut all = Vec::new();
    for test in tests {
        match test()? {
            Expr::Boolean(false) => return Ok(NEVER),
            other => all.push(other),
        }
    }
    Ok(Expr::all(all))
}

fn graph_condition(rule: &Rule, pattern: &Pattern, oracle: &dyn Oracle) -> Result<Expr> {
    let Some(wanted) = &pattern.graph else {
        return Ok(ALWAYS);
    };
    let Some(map) = &rule.graph_map else {
        return Ok(Expr::Boolean(*wanted == rule.graph));
    };
    let names = wanted
        .0
        .as_deref()
        .into_iter()
        .chain((*wanted == rule.graph).then_some(DEFAULT_GRAPH));
    Ok(Expr::any(
        names
            .map(|name| node_condition(map, name, oracle))
            .collect::<Result<Vec<_>>>()?,
    ))
}

fn node_condition(map: &TermMap, name: &str, oracle: &dyn Oracle) -> Result<Expr> {
    let term = Term::from_columns(name, None, None);
    match map {
        TermMap::Constant(constant) => Ok(Expr::Boolean(Term::from(constant) == term)),
        TermMap::Template(template) => term_condition(template, term, oracle),
    }
}

/// Holds for just the rows that give the term. `text` is SQL for the term's text, in case the
/// columns cannot tell.
pub fn exact_condition(
    template: &Template,
    term: Term<'_>,
    text: Expr,
    oracle: &dyn Oracle,
) -> Result<Expr> {
    if let (Output::Natural, Some(value)) = (&template.output, template.values().next()) {
        let datatype = value.sql_type.kind.datatype();
        if is_well_typed(term.text(), datatype) != (term.datatype() == Some(datatype)) {
            return Ok(NEVER);
        }
    }
    let test = if term.text().contains('\0') {
        NEVER
    } else {
        term_condition(template, term, oracle)?
    };
    let is_exact = template
        .values()
        .all(|value| value.sql_type.has_exact_equality())
        && !matches!(
            template.output,
            Output::Iri {
                if_invalid: IfInvalid::Repair,
                ..
            }
        );
    Ok(if is_exact && test != ALWAYS {
        test
    } else {
        Expr::all([test, text.equals(Expr::text(term.text()))])
    })
}

pub fn term_condition(template: &Template, term: Term<'_>, oracle: &dyn Oracle) -> Result<Expr> {
    match (&template.output, term) {
        (Output::Tagged(own), Term::Tagged(text, language)) if **own == *language => {
            text_condition(template, text, oracle)
        }
        (_, Term::Typed(text, datatype)) if may_have_datatype(template, datatype) => {
            text_condition(template, text, oracle)
        }
        (Output::Blank, Term::Blank(label)) => text_condition(template, label, oracle),
        (Output::Iri { base, if_invalid }, Term::Iri(iri)) => {
            let texts = if *if_invalid == IfInvalid::Repair {
                unrepaired_iris(iri)
            } else {
                Some(vec![iri.to_owned()])
            };
            let Some(texts) = texts else {
                return Ok(ALWAYS);
            };
            let relative = texts
                .iter()
                .filter_map(|text| text.strip_prefix(base.as_deref()?))
                .filter(|rest| !iri::has_scheme(rest));
            let all = texts
                .iter()
                .map(String::as_str)
                .filter(|text| iri::has_scheme(text))
                .chain(relative);
            Ok(Expr::any(
                all.map(|text| text_condition(template, text, oracle))
                    .collect::<Result<Vec<_>>>()?,
            ))
        }
        _ => Ok(NEVER),
    }
}

fn object_condition(map: &TermMap, pattern: &Pattern, oracle: &dyn Oracle) -> Result<Expr> {
    let template = match map {
        TermMap::Constant(constant) => {
            return Ok(Expr::Boolean(pattern.matches_object(constant.into())));
        }
        TermMap::Template(template) => template,
    };
    let has_language =
        |wanted: &str| matches!(&template.output, Output::Tagged(own) if **own == *wanted);
    if !pattern
        .datatype
        .as_deref()
        .is_none_or(|wanted| may_have_datatype(template, wanted))
        || !pattern.language.as_deref().is_none_or(has_language)
    {
        return Ok(NEVER);
    }
    match (&pattern.object, &template.output) {
        (None, _) => Ok(ALWAYS),
        (Some(object), Output::Iri { .. } | Output::Blank) => {
            node_condition(map, &object.as_node, oracle)
        }
        (Some(object), _) => text_condition(template, &object.as_literal, oracle),
    }
}

fn text_condition(template: &Template, text: &str, oracle: &dyn Oracle) -> Result<Expr> {
    let cut = |parts, text: &str| {
        Cutter {
            template,
            parts,
            oracle,
            cuts: 0,
            known: Vec::new(),
            found: Vec::new(),
        }
        .condition(text)
    };
    let mut by_inverse = None;
    for hint in &template.hints {
        match hint {
            Hint::MaxLength(most) if text.chars().count() > *most => return Ok(NEVER),
            Hint::Contains(piece) if !text.contains(piece) => return Ok(NEVER),
            Hint::Matches(pattern) if !pattern.0.is_match(text) => return Ok(NEVER),
            Hint::InverseFunction(function, parts) => by_inverse = Some((function, parts)),
            _ => {}
        }
    }
    if let Some((function, parts)) = by_inverse {
        return oracle
            .call(function, text)?
            .map_or(Ok(NEVER), |original| cut(parts, &original));
    }
    let Some(translation) = &template.translation else {
        return cut(&template.parts, text);
    };
    let originals = translation
        .iter()
        .filter(|(_, translated)| *translated == text);
    Ok(Expr::any(
        originals
            .map(|(original, _)| cut(&template.parts, original))
            .collect::<Result<Vec<_>>>()?,
    ))
}

/// Tries every way to cut a text into the values of some parts. An ambiguous template has several.
struct Cutter<'a> {
    template: &'a Template,
    parts: &'a [Part],
    oracle: &'a dyn Oracle,
    cuts: usize,
    /// For each value cut so far: its condition, and the constant if there is one.
    known: Vec<(Expr, Option<Expr>)>,
    found: Vec<Expr>,
}

impl Cutter<'_> {
    fn condition(mut self, text: &str) -> Result<Expr> {
        self.cut(self.parts, text)?;
        Ok(if self.cuts > MOST_CUTS {
            ALWAYS
        } else {
            Expr::any(self.found)
        })
    }

    fn cut(&mut self, parts: &[Part], text: &str) -> Result<()> {
        match parts {
            [] if text.is_empty() => self.found.push(self.whole_condition()),
            [] => {}
            [Part::Text(expected), rest @ ..] => text
                .strip_prefix(expected.as_str())
                .map_or(Ok(()), |text| self.cut(rest, text))?,
            [Part::Value(value, encodings), rest @ ..] => {
                for end in self.possible_ends(value, encodings, rest, text) {
                    self.cuts += 1;
                    if self.cuts > MOST_CUTS {
                        break;
                    }
                    let decoded = encodings
                        .iter()
                        .rev()
                        .try_fold(text[..end].to_owned(), |text, encoding| {
                            encoding.decode(&text)
                        });
                    let Some(known) = decoded
                        .map(|lexical| self.comparison(value, &lexical))
                        .transpose()?
                        .flatten()
                    else {
                        continue;
                    };
                    self.known.push(known);
                    self.cut(rest, &text[end..])?;
                    self.known.pop();
                }
            }
        }
        Ok(())
    }

    fn possible_ends(
        &self,
        value: &Value,
        encodings: &[Encoding],
        rest: &[Part],
        text: &str,
    ) -> Vec<usize> {
        let next = match rest {
            [] => return vec![text.len()],
            [Part::Text(last)] => {
                return text
                    .strip_suffix(last.as_str())
                    .map(str::len)
                    .into_iter()
                    .collect();
            }
            [Part::Text(next), ..] => next.as_str(),
            [Part::Value(..), ..] => "",
        };
        let alphabet = Alphabet::of_value(self.template.type_of(value).kind, encodings);
        let longest = text
            .bytes()
            .take_while(|byte| alphabet.contains(*byte))
            .count();
        (0..=longest)
            .filter(|end| {
                text.get(*end..)
                    .is_some_and(|after| after.starts_with(next))
            })
            .take(MOST_CUTS + 1)
            .collect()
    }

    /// `None` if no value of the type has this lexical form.
    fn comparison(&self, value: &Value, lexical: &str) -> Result<Option<(Expr, Option<Expr>)>> {
        let sql_type = self.template.type_of(value);
        let input = match natural::read(sql_type.kind, lexical) {
            Reading::Value(input) => Some(input),
            Reading::Impossible => return Ok(None),
            Reading::Unknown => match self.oracle.accepts(sql_type, lexical)? {
                Some(false) => return Ok(None),
                verdict => verdict
                    .filter(|_| sql_type.equality.is_some())
                    .map(|_| lexical.to_owned()),
            },
        };
        if self.template.is_per_element {
            let is_plain = !sql_type.is_domain
                && matches!(
                    sql_type.kind,
                    TypeKind::Text | TypeKind::Integer { .. } | TypeKind::Uuid
                );
            let array = format!(
                "{{\"{}\"}}",
                lexical.replace('\\', "\\\\").replace('"', "\\\"")
            );
            let holds = value.as_base_type().binary("@>", Expr::text(array));
            return Ok(Some((if is_plain { holds } else { ALWAYS }, None)));
        }
        let constant = input.map(|input| match (sql_type.kind, input.parse()) {
            (TypeKind::Integer { .. }, Ok(number)) => Expr::Integer(number),
            (TypeKind::Other, _) => Expr::text(input).cast(TypeName::Named(sql_type.name.clone())),
            _ => Expr::text(input),
        });
        let test = constant.clone().map_or_else(
            || value.lexical().equals(Expr::text(lexical)),
            |constant| value.equals(constant),
        );
        Ok(Some((
            test,
            constant.map(|constant| constant.cast(TypeName::Named(sql_type.name.clone()))),
        )))
    }

    fn whole_condition(&self) -> Expr {
        let constants: Option<Vec<&Expr>> = self
            .known
            .iter()
            .map(|(_, constant)| constant.as_ref())
            .collect();
        let inverses = self.template.hints.iter().filter_map(|hint| {
            let (Hint::InverseCondition(test), Some(constants)) = (hint, &constants) else {
                return None;
            };
            Some(test.map_columns(&mut |alias, name| {
                match name.parse().ok().filter(|_| alias == Hint::KNOWN) {
                    Some::<usize>(position) => constants[position].clone(),
                    None => alias.column(name),
                }
            }))
        });
        Expr::all(
            self.known
                .iter()
                .map(|(test, _)| test.clone())
                .chain(inverses),
        )
    }
}
