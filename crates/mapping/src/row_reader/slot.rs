//! A term map's terms for one row.

use super::SqlRow;
use super::checks::{complete_term, natural_datatype};
use crate::term_map::{Output, Part, Template, TermMap};
use rdb2rdf_common::error::Error;
use rdb2rdf_rdf::term::Term;
use std::rc::Rc;

/// A term map, and its terms for the current row.
pub struct Slot {
    /// `None` for a constant, whose one term never changes.
    template: Option<Rc<Template>>,
    columns: Vec<usize>,
    kind: TermKind,
    /// The one column whose lexical form is the term's text, and needs no check if it suits its SQL
    /// type's datatype.
    plain_column: Option<usize>,
    row_number: u64,
    /// The terms' texts, one after another.
    text: String,
    ends: Vec<TermEnd>,
    /// A data error matters only if the triple is wanted, so it waits here.
    pub fault: Option<Error>,
    scratch: String,
}

struct TermEnd {
    /// Where the term's text ends.
    offset: usize,
    /// Whether its value suits its SQL type's datatype.
    is_natural: bool,
}

/// All of a term but its text.
enum TermKind {
    Iri,
    Blank,
    Typed(Rc<str>),
    /// The datatype of the values that suit it. The others are strings.
    Natural(&'static str),
    Tagged(Rc<str>),
}

impl Slot {
    pub fn new(map: &TermMap, columns: &[usize]) -> Self {
        let mut text = String::new();
        let mut ends = Vec::new();
        let (template, kind) = match map {
            TermMap::Template(template) => {
                (Some(Rc::clone(template)), TermKind::of_template(template))
            }
            TermMap::Constant(constant) => {
                text.push_str(Term::from(constant).text());
                ends.push(TermEnd {
                    offset: text.len(),
                    is_natural: true,
                });
                (None, TermKind::of_term(constant.into()))
            }
        };
        let plain_column = columns
            .first()
            .copied()
            .filter(|_| map.template().is_some_and(is_plain_literal));
        Self {
            template,
            columns: columns.to_vec(),
            kind,
            plain_column,
            row_number: 0,
            text,
            ends,
            fault: None,
            scratch: String::new(),
        }
    }

    /// Whether it gives the terms of this map, which reads these columns.
    pub fn serves(&self, map: &TermMap, columns: &[usize]) -> bool {
        !columns.is_empty() && self.columns == columns && self.template.as_deref() == map.template()
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Whether the row gives any term.
    #[inline(always)]
    pub fn fill(&mut self, row: &impl SqlRow, row_number: u64) -> bool {
        if self.template.is_some()
            && std::mem::replace(&mut self.row_number, row_number) != row_number
        {
            self.build_terms(row);
        }
        !self.ends.is_empty()
    }

    fn build_terms(&mut self, row: &impl SqlRow) {
        self.text.clear();
        self.ends.clear();
        self.fault = None;
        if let Some(column) = self.plain_column {
            match row.write(column, &mut self.text) {
                None => return,
                Some(true) => {
                    return self.ends.push(TermEnd {
                        offset: self.text.len(),
                        is_natural: true,
                    });
                }
                Some(false) => self.text.clear(),
            }
        }
        if self
            .template
            .as_ref()
            .is_some_and(|template| template.is_per_element)
        {
            row.elements(self.columns[0])
                .iter()
                .for_each(|element| self.add_term(|_, out| Some(element.write(out))));
        } else {
            self.add_term(|column, out| row.write(column, out));
        }
    }

    /// Adds a term, unless a value is NULL or has no translation.
    #[inline]
    fn add_term(&mut self, write_value: impl Fn(usize, &mut String) -> Option<bool>) {
        let Some(template) = &self.template else {
            return;
        };
        let start = self.text.len();
        let write_value =
            |position: usize, out: &mut String| write_value(self.columns[position], out);
        let built = write_parts(template, write_value, &mut self.scratch, &mut self.text);
        let Some(is_natural) = built.filter(|_| translate(template, &mut self.text, start)) else {
            return self.text.truncate(start);
        };
        if let Err(fault) = complete_term(template, is_natural, &mut self.text, start) {
            self.fault.get_or_insert(fault);
        }
        self.ends.push(TermEnd {
            offset: self.text.len(),
            is_natural,
        });
    }

    #[inline(always)]
    pub fn text(&self, index: usize) -> &str {
        match self.ends[..] {
            [_] => &self.text,
            _ => {
                let start = match index {
                    0 => 0,
                    _ => self.ends[index - 1].offset,
                };
                &self.text[start..self.ends[index].offset]
            }
        }
    }

    #[inline(always)]
    pub fn term(&self, index: usize) -> Term<'_> {
        let text = self.text(index);
        match &self.kind {
            TermKind::Iri => Term::Iri(text),
            TermKind::Blank => Term::Blank(text),
            TermKind::Typed(datatype) => Term::Typed(text, datatype),
            TermKind::Natural(datatype) if self.ends[index].is_natural => {
                Term::Typed(text, datatype)
            }
            TermKind::Natural(_) => Term::string(text),
            TermKind::Tagged(language) => Term::Tagged(text, language),
        }
    }
}

impl TermKind {
    fn of_template(template: &Template) -> Self {
        match &template.output {
            Output::Iri { .. } => Self::Iri,
            Output::Blank => Self::Blank,
            Output::Natural => Self::Natural(natural_datatype(template, true)),
            Output::Typed { datatype, .. } => Self::Typed(Rc::clone(datatype)),
            Output::Tagged(language) => Self::Tagged(Rc::clone(language)),
        }
    }

    fn of_term(term: Term<'_>) -> Self {
        match term {
            Term::Iri(_) => Self::Iri,
            Term::Blank(_) => Self::Blank,
            Term::Typed(_, datatype) => Self::Typed(datatype.into()),
            Term::Tagged(_, language) => Self::Tagged(language.into()),
        }
    }
}

fn is_plain_literal(template: &Template) -> bool {
    let is_one_value =
        matches!(&template.parts[..], [Part::Value(_, encodings)] if encodings.is_empty());
    let has_own_datatype = match &template.output {
        Output::Natural | Output::Tagged(_) => true,
        Output::Typed { datatype, .. } => natural_datatype(template, true) == &**datatype,
        Output::Iri { .. } | Output::Blank => false,
    };
    is_one_value && has_own_datatype && !template.is_per_element && template.translation.is_none()
}

/// `None` if a value is NULL. Otherwise, whether the values suit their SQL types' datatypes.
#[inline]
fn write_parts(
    template: &Template,
    value_of: impl Fn(usize, &mut String) -> Option<bool>,
    scratch: &mut String,
    out: &mut String,
) -> Option<bool> {
    let mut position = 0;
    let mut is_natural = true;
    for part in &template.parts {
        match part {
            Part::Text(text) => out.push_str(text),
            Part::Value(_, encodings) => {
                let start = out.len();
                is_natural &= value_of(position, out)?;
                position += 1;
                for encoding in encodings {
                    if !out[start..]
                        .bytes()
                        .all(|byte| byte.is_ascii_alphanumeric())
                    {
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
#[inline]
fn translate(template: &Template, out: &mut String, start: usize) -> bool {
    let Some(translation) = &template.translation else {
        return true;
    };
    translation
        .get(&out[start..])
        .inspect(|translated| out.replace_range(start.., translated))
        .is_some()
}
