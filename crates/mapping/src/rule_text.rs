//! A rule as text, for snapshots and for debugging. Hints are left out, since they change no
//! triple.
//!
//! ```text
//! from public.emp t0, public.dept t1 where t0.dept = t1.id
//!   <http://e/emp/id={t0.id}> <http://e/emp#ref-dept> <http://e/dept/id={t1.id}>
//! ```

use crate::encoding::{Encoding, IRI_SAFE};
use crate::rule::Rule;
use crate::source::{Join, Source};
use crate::term_map::{Output, Part, Template, TermMap};
use rdb2rdf_sql::Sql;
use std::fmt::{Display, Formatter, Result};

impl Display for Rule {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        if let Some(problem) = self.problem() {
            return write!(out, "broken: {problem}");
        }
        write_source(&self.source, out)?;
        out.write_str("\n ")?;
        for map in self.term_maps() {
            out.write_str(" ")?;
            match map {
                TermMap::Constant(term) => write!(out, "{term}")?,
                TermMap::Template(template) => write_template(template, out)?,
            }
        }
        match (&self.graph_map, &self.graph.0) {
            (None, Some(graph)) => write!(out, " <{graph}>"),
            _ => Ok(()),
        }
    }
}

fn write_source(source: &Source, out: &mut Formatter<'_>) -> Result {
    if source.tables.is_empty() {
        out.write_str("once")?;
    }
    for (table, alias) in source.tables.iter().zip(source.aliases()) {
        let lead = if alias.0 == 0 { "from" } else { "," };
        let (relation, alias) = (table.relation.readable(), alias.readable());
        write!(out, "{lead} {relation} {alias}")?;
    }
    let joins = source.joins.iter().map(Join::condition);
    for (position, test) in joins.chain(source.conditions.clone()).enumerate() {
        let lead = if position == 0 { "where" } else { "and" };
        write!(out, " {lead} {}", test.readable())?;
    }
    match source.limit.as_ref().and_then(|limit| limit.rows) {
        Some(rows) => write!(out, " limit {rows}"),
        None => Ok(()),
    }
}

/// As in N-Triples, but a literal without quotes has the datatype of its SQL type.
fn write_template(template: &Template, out: &mut Formatter<'_>) -> Result {
    let text: String = template.parts.iter().map(format_part).collect();
    if template.is_per_element {
        out.write_str("each ")?;
    }
    if template.translation.is_some() {
        out.write_str("translated ")?;
    }
    match &template.output {
        Output::Iri { .. } => write!(out, "<{text}>"),
        Output::Blank => write!(out, "_:{text}"),
        Output::Natural => write!(out, "{text}"),
        Output::Typed { datatype, .. } => write!(out, "\"{text}\"^^<{datatype}>"),
        Output::Tagged(language) => write!(out, "\"{text}\"@{language}"),
    }
}

/// Each encoding but plain percent-encoding follows a bar: `{t0.name|Urlify}`.
fn format_part(part: &Part) -> String {
    let (value, encodings) = match part {
        Part::Text(text) => return text.clone(),
        Part::Value(value, encodings) => (value, encodings),
    };
    let format_encoding = |encoding: &Encoding| match encoding {
        _ if *encoding == IRI_SAFE => String::new(),
        Encoding::IriSafe { separators } => format!("|IriSafe({separators})"),
        other => format!("|{other:?}"),
    };
    let encodings: String = encodings.iter().map(format_encoding).collect();
    format!("{{{}{encodings}}}", value.expr.readable())
}
