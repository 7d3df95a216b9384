//! Translation tables: inline, from a CSV file, or by a SQL function.
//! <http://d2rq.org/d2rq-language#translationtable>

use super::table_names::TableNames;
use crate::catalog::SqlType;
use crate::document::Node;
use crate::language::LoweringContext;
use crate::term_map::{Hint, Output, Part, Template, Value, concatenation};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_sql::lexer::parse_path;
use rdb2rdf_sql::{Expr, Name};
use std::collections::BTreeMap;
use std::rc::Rc;

/// The template with its node's `d2rq:translateWith`, if there is one.
pub fn apply_translation(
    template: Template,
    names: &TableNames<'_>,
    context: &LoweringContext<'_>,
) -> Result<Template> {
    let Some(table) = names.node.node("translateWith")? else {
        return Ok(template);
    };
    if template.output == Output::Blank {
        names.node.forbid_both("bNodeIdColumns", "translateWith")?;
    }
    let entries = match table.exactly_one_of(&["translation", "href", "javaClass"])? {
        "javaClass" => return translate_by_function(template, &table, names, context),
        "href" => read_csv_entries(&table, context).map_err(table.at("href"))?,
        _ => table
            .nodes("translation")?
            .iter()
            .map(read_inline_entry)
            .collect::<Result<_>>()?,
    };
    let mut translation = BTreeMap::new();
    for (stored, translated) in entries {
        if translation
            .insert(stored.clone(), translated.clone())
            .is_some_and(|earlier| earlier != translated)
        {
            return Err(table.fault(
                format!(
                    "the database value \"{}\" has two translations",
                    excerpt(&stored)
                ),
                "Keep one of them.",
            ));
        }
    }
    Ok(Template {
        translation: Some(Rc::new(translation)),
        ..template
    })
}

fn read_inline_entry(entry: &Node<'_>) -> Result<(String, String)> {
    let text = |property| match entry.optional(property)? {
        Some(Term::Blank(_)) | None => Err(entry.missing(property)),
        Some(term) => Ok(term.text().to_owned()),
    };
    Ok((text("dbValue")?, text("rdfValue")?))
}

fn read_csv_entries(
    table: &Node<'_>,
    context: &LoweringContext<'_>,
) -> Result<Vec<(String, String)>> {
    let given = table.optional("href")?.map(Term::text).unwrap_or_default();
    let address = if given.starts_with('/') {
        format!("file://{given}")
    } else {
        given.to_owned()
    };
    let text = context.resolver.file(&address, context.fetch)?;
    let first_line = text
        .lines()
        .find(|line| !line.trim().is_empty())
        .unwrap_or_default();
    let delimiter = [b',', b';', b'\t']
        .into_iter()
        .find(|delimiter| first_line.as_bytes().contains(delimiter))
        .unwrap_or(b',');
    let mut entries = Vec::new();
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    for record in reader.records() {
        let record = record.map_err(|cause| Error::bad_argument(cause.to_string()))?;
        match record.iter().collect::<Vec<_>>()[..] {
            ref fields if fields.iter().all(|field| field.is_empty()) => {}
            [stored, translated, ref rest @ ..] if rest.iter().all(|field| field.is_empty()) => {
                entries.push((stored.to_owned(), translated.to_owned()))
            }
            _ => {
                let line = record.position().map_or(0, csv::Position::line);
                return Err(
                    Error::bad_argument(format!("line {line} does not have two columns"))
                        .with_hint("Give the database value, then the RDF value."),
                );
            }
        }
    }
    Ok(entries)
}

fn translate_by_function(
    template: Template,
    table: &Node<'_>,
    names: &TableNames<'_>,
    context: &LoweringContext<'_>,
) -> Result<Template> {
    let given = table.required_string("javaClass")?;
    let parts = parse_path(given).ok_or_else(|| {
        table.fault(
            format!(
                "d2rq:javaClass \"{}\" is not a function's name",
                excerpt(given)
            ),
            "Name a SQL function from text to text.",
        )
    })?;
    let path = [names.path, &context.options.path].concat();
    let function = match template.values().find_map(|value| value.problem.clone()) {
        Some(problem) => Err(problem),
        None => context
            .resolver
            .function(&parts, &path)
            .map_err(table.at("javaClass")),
    };
    let (value, hints) = match function {
        Ok(function) => {
            let inverse = context.resolver.existing_function(Name::new(
                &function.schema,
                format!("{}_inverse", function.name),
            ))?;
            let argument = concatenation(&template.parts);
            let call = Expr::Call(function, vec![argument.clone().cast_to_text()])
                .when(argument.not_null_test());
            (
                Value::new(call, SqlType::text()),
                inverse.map(|inverse| Hint::InverseFunction(inverse, template.parts)),
            )
        }
        Err(problem) => (Value::broken(problem), None),
    };
    Ok(Template {
        hints: hints.into_iter().collect(),
        ..Template::new([Part::Value(value, Vec::new())], template.output)
    })
}
