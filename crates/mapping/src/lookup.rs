//! Parses a constant term back into comparisons on typed columns, which indexes can serve.
//!
//! A condition from here holds for every row that gives the term. It may hold for others too, since
//! SQL's equality can be looser than RDF's, so the terms of the rows found are compared once more.

use super::catalog::{Oracle, SqlType};
use super::cut;
use super::encoding::unrepaired_iris;
use super::natural::{self, Reading, TypeKind};
use super::rule::{DEFAULT_GRAPH, Rule};
use super::shape::may_have_datatype;
use super::template_sql::template_text;
use super::term_map::{Hint, IfInvalid, Output, Part, Template, TermMap, Value, encoded_values_of};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::xsd::is_well_typed;
use rdb2rdf_sql::{Alias, Expr, TypeName};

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

/// Holds for just the rows that give the term.
pub fn exact_condition(template: &Template, term: Term<'_>, oracle: &dyn Oracle) -> Result<Expr> {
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
        Expr::all([
            test,
            template_text(template).equals(Expr::text(term.text())),
        ])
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
    let cut = |parts, text: &str| parts_condition(template, parts, text, oracle);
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

/// Holds where the parts give the text. An ambiguous template can give it in several ways.
fn parts_condition(
    template: &Template,
    parts: &[Part],
    text: &str,
    oracle: &dyn Oracle,
) -> Result<Expr> {
    let Ok(cuts) = cut::all_cuts(&cut::pieces_of(template, parts), text, MOST_CUTS) else {
        return Ok(ALWAYS);
    };
    let conditions = cuts
        .iter()
        .map(|texts| cut_condition(template, parts, texts, oracle));
    Ok(Expr::any(conditions.collect::<Result<Vec<_>>>()?))
}

/// Holds where each value has its text.
fn cut_condition(
    template: &Template,
    parts: &[Part],
    texts: &[&str],
    oracle: &dyn Oracle,
) -> Result<Expr> {
    let mut comparisons = Vec::new();
    for ((value, encodings), text) in encoded_values_of(parts).zip(texts) {
        let Some(lexical) = cut::decode(text, encodings) else {
            return Ok(NEVER);
        };
        match compare_value(template, value, &lexical, oracle)? {
            Some(comparison) => comparisons.push(comparison),
            None => return Ok(NEVER),
        }
    }
    let inverses = inverse_conditions(template, &comparisons);
    let tests = comparisons.into_iter().map(|comparison| comparison.test);
    Ok(Expr::all(tests.chain(inverses)))
}

struct Comparison {
    test: Expr,
    /// The value itself, if it is known.
    constant: Option<Expr>,
}

/// `None` if no value of the type has this lexical form.
fn compare_value(
    template: &Template,
    value: &Value,
    lexical: &str,
    oracle: &dyn Oracle,
) -> Result<Option<Comparison>> {
    let sql_type = template.type_of(value);
    let input = match natural::read(sql_type.kind, lexical) {
        Reading::Value(input) => Some(input),
        Reading::Impossible => return Ok(None),
        Reading::Unknown => match oracle.accepts(sql_type, lexical)? {
            Some(false) => return Ok(None),
            Some(true) if sql_type.equality.is_some() => Some(lexical.to_owned()),
            _ => None,
        },
    };
    let without_constant = |test| {
        Ok(Some(Comparison {
            test,
            constant: None,
        }))
    };
    if template.is_per_element {
        return without_constant(has_element(value, sql_type, lexical));
    }
    let Some(input) = input else {
        return without_constant(value.lexical().equals(Expr::text(lexical)));
    };
    let type_name = TypeName::Named(sql_type.name.clone());
    let constant = match (sql_type.kind, input.parse()) {
        (TypeKind::Integer { .. }, Ok(number)) => Expr::Integer(number),
        (TypeKind::Other, _) => Expr::text(input).cast(type_name.clone()),
        _ => Expr::text(input),
    };
    Ok(Some(Comparison {
        test: value.equals(constant.clone()),
        constant: Some(constant.cast(type_name)),
    }))
}

/// Only for the element types whose lexical form is also their text in an array.
fn has_element(array: &Value, element: &SqlType, lexical: &str) -> Expr {
    let is_plain = matches!(
        element.kind,
        TypeKind::Text | TypeKind::Integer { .. } | TypeKind::Uuid
    );
    if element.is_domain || !is_plain {
        return ALWAYS;
    }
    let escaped = lexical.replace('\\', "\\\\").replace('"', "\\\"");
    array
        .as_base_type()
        .binary("@>", Expr::text(format!("{{\"{escaped}\"}}")))
}

/// What the mapping's author has promised about the rows with these values.
fn inverse_conditions(template: &Template, comparisons: &[Comparison]) -> Vec<Expr> {
    let constants = comparisons
        .iter()
        .map(|comparison| comparison.constant.as_ref());
    let Some(constants) = constants.collect::<Option<Vec<&Expr>>>() else {
        return Vec::new();
    };
    let mut fill_in = |alias: Alias, name: &str| match name.parse::<usize>() {
        Ok(position) if alias == Hint::KNOWN => constants[position].clone(),
        _ => alias.column(name),
    };
    let inverses = template.hints.iter().filter_map(|hint| match hint {
        Hint::InverseCondition(test) => Some(test.map_columns(&mut fill_in)),
        _ => None,
    });
    inverses.collect()
}
