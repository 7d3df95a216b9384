//! A whole result as one text. <https://www.w3.org/TR/sparql11-results-json/>, and its XML, CSV and
//! TSV siblings.

use super::graphs;
use super::prepared::{Bound, Kind};
use crate::live::export::Export;
use crate::pg::set_returning::Rows;
use crate::pg::value::Value;
use crate::store::prefixes;
use rdb2rdf_common::error::{Error, Result, choose};
use rdb2rdf_common::limits;
use rdb2rdf_rdf::format::Format;
use sparesults::{QueryResultsFormat, QueryResultsSerializer};
use std::io::{self, Write};

#[derive(Default)]
struct BoundedBuffer(Vec<u8>);

impl Write for BoundedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > limits::RESULT_BYTES {
            let error = Error::limit(format!(
                "the result is longer than {} MB",
                limits::RESULT_BYTES / limits::MEGABYTE
            ));
            return Err(error
                .with_hint("rdf_query and rdf_construct give results of any size, row by row.")
                .into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn results_format(name: Option<&str>) -> Result<QueryResultsFormat> {
    use QueryResultsFormat::{Csv, Json, Tsv, Xml};
    let name = name.unwrap_or("json");
    let by_media_type =
        QueryResultsFormat::from_media_type(&name.to_lowercase()).filter(|_| name.contains('/'));
    let names = [
        ("json", Json),
        ("xml", Xml),
        ("csv", Csv),
        ("tsv", Tsv),
        ("srj", Json),
        ("srx", Xml),
    ];
    match by_media_type {
        Some(format) => Ok(format),
        None => choose("result format", name, &names),
    }
}

pub fn document(bound: Bound, format: Option<&str>) -> Result<String> {
    let BoundedBuffer(bytes) = match bound.query.kind {
        Kind::Ask => QueryResultsSerializer::from_format(results_format(format)?)
            .serialize_boolean_to_writer(BoundedBuffer::default(), bound.answer()?)?,
        Kind::Select => {
            let format = results_format(format)?;
            let variables = bound.query.variables.clone();
            let mut writer = QueryResultsSerializer::from_format(format)
                .serialize_solutions_to_writer(BoundedBuffer::default(), variables.clone())?;
            bound.solutions().for_each(&mut |terms| {
                if format == QueryResultsFormat::Xml {
                    terms
                        .iter()
                        .flatten()
                        .try_for_each(|term| check_xml(term.text()))?;
                }
                let terms: Vec<_> = variables
                    .iter()
                    .zip(terms)
                    .filter_map(|(variable, term)| Some((variable, (*term)?.to_owned())))
                    .collect();
                Ok(writer.serialize(terms.iter().map(|(variable, term)| (*variable, term)))?)
            })?;
            writer.finish()?
        }
        Kind::Construct(_) | Kind::Describe => {
            let format = format.map_or(Ok(Format::Turtle), Format::parse)?;
            let mut lines = Export::new(graphs::triples(bound)?, format, prefixes::all()?);
            let mut document = BoundedBuffer::default();
            let mut outcome = Ok(());
            while lines.next(&mut |line| {
                if let [Value::Text(line)] = line {
                    outcome = writeln!(document, "{line}")
                }
            })? {
                std::mem::replace(&mut outcome, Ok(()))?;
            }
            document
        }
    };
    String::from_utf8(bytes).map_err(|cause| Error::internal(cause.to_string()))
}

fn check_xml(text: &str) -> Result<()> {
    let is_forbidden = |character: char| {
        (character < ' ' && !matches!(character, '\t' | '\n' | '\r'))
            || matches!(character, '\u{FFFE}' | '\u{FFFF}')
    };
    let Some(character) = text.chars().find(|character| is_forbidden(*character)) else {
        return Ok(());
    };
    Err(Error::unsupported(format!(
        "XML cannot hold the character U+{:04X}, which a term of the result has",
        u32::from(character)
    ))
    .with_hint("Use the format json."))
}
