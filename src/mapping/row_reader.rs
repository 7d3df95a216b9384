//! Makes the quads of one row of a scan. A term that several rules share is built once.
//! <https://www.w3.org/TR/r2rml/#generated-rdf>

use super::encoding::repaired_iri;
use super::natural::SqlValue;
use super::rule::DEFAULT_GRAPH;
use super::scan::ScannedRule;
use super::term_map::{IfInvalid, Output, Part, Template, TermMap};
use crate::error::{Error, Result, excerpt};
use crate::rdf::pattern::Pattern;
use crate::rdf::term::{Quad, Term};
use crate::rdf::vocab::xsd;
use crate::rdf::{iri, xsd::is_well_typed};

pub trait SqlRow {
    fn value(&self, column: usize) -> Option<SqlValue<'_>>;
    /// The elements of an array that are not NULL.
    fn elements(&self, column: usize) -> Vec<SqlValue<'_>>;
}

/// A term map, and its terms for the current row.
struct Slot {
    map: TermMap,
    columns: Vec<usize>,
    row_number: u64,
    /// The terms' texts, one after another.
    text: String,
    /// For each term, where its text ends and whether its value suits its SQL type's datatype.
    ends: Vec<(usize, bool)>,
    /// A data error matters only if the triple is wanted, so it waits here.
    fault: Option<Error>,
    scratch: String,
}

pub struct RowReader {
    /// With the slot of each of their term maps.
    rules: Vec<(ScannedRule, Vec<usize>)>,
    slots: Vec<Slot>,
    pattern: Pattern,
    row_number: u64,
}

impl RowReader {
    pub fn new(rules: Vec<ScannedRule>, pattern: Pattern) -> Self {
        let mut slots: Vec<Slot> = Vec::new();
        let mut slot = |(map, columns): (&TermMap, &Vec<usize>)| {
            let known =
                slots.iter().position(|slot| !columns.is_empty() && slot.columns == *columns && slot.map == *map);
            known.unwrap_or_else(|| {
                let (text, scratch) = Default::default();
                slots.push(Slot {
                    map: map.clone(),
                    columns: columns.clone(),
                    row_number: 0,
                    text,
                    ends: Vec::new(),
                    fault: None,
                    scratch,
                });
                slots.len() - 1
            })
        };
        let positions: Vec<Vec<usize>> = rules
            .iter()
            .map(|scanned| scanned.rule.term_maps().zip(&scanned.columns).map(&mut slot).collect())
            .collect();
        Self { rules: rules.into_iter().zip(positions).collect(), slots, pattern, row_number: 0 }
    }

    /// Sends each quad that matches the pattern, with the position of its rule.
    pub fn read(&mut self, row: &impl SqlRow, mut emit: impl FnMut(usize, Quad<'_>) -> Result<()>) -> Result<()> {
        self.row_number += 1;
        for (position, (scanned, slots)) in self.rules.iter().enumerate() {
            if scanned.guard.is_some_and(|guard| !matches!(row.value(guard), Some(SqlValue::Boolean(true)))) {
                continue;
            }
            if !slots.iter().all(|slot| self.slots[*slot].fill(row, self.row_number)) {
                continue;
            }
            let [subject, predicate, object] = [0, 1, 2].map(|index| &self.slots[slots[index]]);
            let named = slots.get(3).map(|slot| self.slots[*slot].term(0)).filter(|name| name.text() != DEFAULT_GRAPH);
            let (subject_term, predicate_iri, graph) =
                (subject.term(0), predicate.term(0).text(), named.or(scanned.rule.graph.term()));
            for index in 0..object.ends.len().max(1) {
                let quad = Quad { subject: subject_term, predicate: predicate_iri, object: object.term(index), graph };
                if self.pattern.matches(quad) {
                    if let Some(fault) = slots.iter().find_map(|slot| self.slots[*slot].fault.as_ref()) {
                        return Err(fault.clone().at(&scanned.rule.origin));
                    }
                    emit(position, quad)?;
                }
            }
        }
        Ok(())
    }
}

impl Slot {
    /// Whether the row gives any term.
    fn fill(&mut self, row: &impl SqlRow, row_number: u64) -> bool {
        let TermMap::Template(template) = &self.map else { return true };
        if std::mem::replace(&mut self.row_number, row_number) != row_number {
            self.text.clear();
            self.ends.clear();
            self.fault = None;
            let mut add = |value_of: &dyn Fn(usize, &mut String) -> Option<bool>| {
                let start = self.text.len();
                let built = write_parts(template, value_of, &mut self.scratch, &mut self.text);
                match built.filter(|_| translate(template, &mut self.text, start)) {
                    Some(is_natural) => {
                        self.fault = self.fault.take().or(complete(template, is_natural, &mut self.text, start).err());
                        self.ends.push((self.text.len(), is_natural));
                    }
                    None => self.text.truncate(start),
                }
            };
            if template.is_per_element {
                row.elements(self.columns[0]).iter().for_each(|element| add(&|_, out| Some(element.write(out))));
            } else {
                add(&|position, out| Some(row.value(self.columns[position])?.write(out)));
            }
        }
        !self.ends.is_empty()
    }

    fn term(&self, index: usize) -> Term<'_> {
        let template = match &self.map {
            TermMap::Constant(constant) => return constant.into(),
            TermMap::Template(template) => template,
        };
        let (end, is_natural) = self.ends[index];
        let text = &self.text[index.checked_sub(1).map_or(0, |previous| self.ends[previous].0)..end];
        match &template.output {
            Output::Iri { .. } => Term::Iri(text),
            Output::Blank => Term::Blank(text),
            Output::Natural => Term::Typed(text, natural_datatype(template, is_natural)),
            Output::Typed { datatype, .. } => Term::Typed(text, datatype),
            Output::Tagged(language) => Term::Tagged(text, language),
        }
    }
}

fn natural_datatype(template: &Template, is_natural: bool) -> &'static str {
    match &template.parts[..] {
        [Part::Value(value, _)] if is_natural && template.translation.is_none() => {
            template.type_of(value).kind.datatype()
        }
        _ => xsd::STRING.as_str(),
    }
}

/// `None` if a value is NULL. Otherwise, whether the values suit their SQL types' datatypes.
fn write_parts(
    template: &Template,
    value_of: &dyn Fn(usize, &mut String) -> Option<bool>,
    scratch: &mut String,
    out: &mut String,
) -> Option<bool> {
    let (mut position, mut is_natural) = (0, true);
    for part in &template.parts {
        match part {
            Part::Text(text) => out.push_str(text),
            Part::Value(_, encodings) => {
                let start = out.len();
                is_natural &= value_of(position, out)?;
                position += 1;
                for encoding in encodings {
                    if !out[start..].bytes().all(|byte| byte.is_ascii_alphanumeric()) {
                        scratch.replace_range(.., &out[start..]);
                        out.truncate(start);
                        encoding.write(scratch, out);
                    }
                }
            }
        }
    }
    Some(is_natural)
}

/// False if the translation table has no entry for the text.
fn translate(template: &Template, out: &mut String, start: usize) -> bool {
    let Some(translation) = &template.translation else { return true };
    translation.get(&out[start..]).inspect(|translated| out.replace_range(start.., translated)).is_some()
}

/// Completes an IRI, and finds data errors. <https://www.w3.org/TR/r2rml/#dfn-data-error>
fn complete(template: &Template, is_natural: bool, out: &mut String, start: usize) -> Result<()> {
    match &template.output {
        Output::Iri { base, if_invalid } => complete_iri(base.as_deref(), *if_invalid, out, start),
        Output::Typed { datatype, is_checked: true } if natural_datatype(template, is_natural) != &**datatype => {
            check_literal(&out[start..], datatype)
        }
        _ => Ok(()),
    }
}

/// The IRI is the end of `out`, from `start` on.
pub fn complete_iri(base: Option<&str>, if_invalid: IfInvalid, out: &mut String, start: usize) -> Result<()> {
    if let Some(base) = base.filter(|_| !iri::has_scheme(&out[start..])) {
        out.insert_str(start, base);
    }
    if if_invalid == IfInvalid::Repair && !iri::is_absolute(&out[start..]) {
        out.replace_range(start.., &repaired_iri(&out[start..]));
    }
    if if_invalid != IfInvalid::Never
        && let Err(cause) = iri::check_absolute(&out[start..])
    {
        return Err(Error::bad_value(format!(
            "a row gives <{}>, which is not a valid IRI: {cause}",
            excerpt(&out[start..])
        ))
        .with_hint("Correct the value, leave the row out, or use a template, which percent-encodes it."));
    }
    Ok(())
}

pub fn check_literal(lexical: &str, datatype: &str) -> Result<()> {
    if is_well_typed(lexical, datatype) {
        return Ok(());
    }
    Err(Error::bad_value(format!("a row gives \"{}\", which is not a valid <{datatype}>", excerpt(lexical)))
        .with_hint("Correct the value, leave the row out, or change the datatype."))
}
