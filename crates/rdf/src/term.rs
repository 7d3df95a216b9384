//! Terms as borrowed text: the form in which they pass between parsers, the store, tables and
//! writers.

use super::vocab::{rdf, xsd};
use oxrdf::{BlankNode, GraphNameRef, Literal, NamedNode, TermRef};
use std::borrow::Cow;

/// Stands for U+0000 wherever a `text` value would have to hold it.
pub const NUL_SUBSTITUTE: &str = "\u{FFFD}";

pub fn without_nul(text: &str) -> Cow<'_, str> {
    if memchr::memchr(0, text.as_bytes()).is_some() {
        text.replace('\0', NUL_SUBSTITUTE).into()
    } else {
        text.into()
    }
}

/// Whether the tag is well formed and could be registered. Every registered language has two or
/// three letters.
pub fn is_language_tag(tag: &str) -> bool {
    tag.split('-')
        .next()
        .is_some_and(|language| language.len() <= 3)
        && Literal::new_language_tagged_literal("", tag).is_ok()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term<'a> {
    Iri(&'a str),
    /// The label, without `_:`.
    Blank(&'a str),
    /// A lexical form and its datatype.
    Typed(&'a str, &'a str),
    /// A lexical form and its lower-case language tag.
    Tagged(&'a str, &'a str),
}

impl<'a> Term<'a> {
    pub fn string(text: &'a str) -> Self {
        Self::Typed(text, xsd::STRING.as_str())
    }

    /// A term from the columns of `rdf_triple`.
    pub fn from_columns(
        value: &'a str,
        datatype: Option<&'a str>,
        language: Option<&'a str>,
    ) -> Self {
        match (datatype, language) {
            (_, Some(language)) => Self::Tagged(value, language),
            (Some(datatype), None) => Self::Typed(value, datatype),
            (None, None) => value
                .strip_prefix("_:")
                .map_or(Self::Iri(value), Self::Blank),
        }
    }

    /// The IRI, the bare label or the lexical form.
    pub fn text(self) -> &'a str {
        let (Self::Iri(text) | Self::Blank(text) | Self::Typed(text, _) | Self::Tagged(text, _)) =
            self;
        text
    }

    /// The term as the `subject` or `object` column shows it.
    pub fn column(self) -> Cow<'a, str> {
        match self {
            Self::Blank(label) => format!("_:{label}").into(),
            other => other.text().into(),
        }
    }

    pub fn datatype(self) -> Option<&'a str> {
        match self {
            Self::Iri(_) | Self::Blank(_) => None,
            Self::Typed(_, datatype) => Some(datatype),
            Self::Tagged(..) => Some(rdf::LANG_STRING.as_str()),
        }
    }

    pub fn language(self) -> Option<&'a str> {
        if let Self::Tagged(_, language) = self {
            Some(language)
        } else {
            None
        }
    }

    pub fn is_literal(self) -> bool {
        self.datatype().is_some()
    }

    pub fn to_owned(self) -> oxrdf::Term {
        match self {
            Self::Iri(iri) => NamedNode::new_unchecked(iri).into(),
            Self::Blank(label) => BlankNode::new_unchecked(label).into(),
            Self::Typed(text, datatype) => {
                Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)).into()
            }
            Self::Tagged(text, language) => {
                Literal::new_language_tagged_literal_unchecked(text, language).into()
            }
        }
    }
}

impl<'a> From<TermRef<'a>> for Term<'a> {
    fn from(term: TermRef<'a>) -> Self {
        match term {
            TermRef::NamedNode(node) => Self::Iri(node.as_str()),
            TermRef::BlankNode(node) => Self::Blank(node.as_str()),
            TermRef::Literal(literal) => match literal.language() {
                Some(language) => Self::Tagged(literal.value(), language),
                None => Self::Typed(literal.value(), literal.datatype().as_str()),
            },
        }
    }
}

impl<'a> From<&'a oxrdf::Term> for Term<'a> {
    fn from(term: &'a oxrdf::Term) -> Self {
        term.as_ref().into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quad<'a> {
    pub subject: Term<'a>,
    pub predicate: &'a str,
    pub object: Term<'a>,
    /// `None` is the default graph.
    pub graph: Option<Term<'a>>,
}

/// Receives quads one at a time. An error stops whatever is producing them.
pub type Sink<'s> = &'s mut dyn FnMut(Quad<'_>) -> rdb2rdf_common::error::Result<()>;

impl<'a> From<oxrdf::QuadRef<'a>> for Quad<'a> {
    fn from(quad: oxrdf::QuadRef<'a>) -> Self {
        Self {
            subject: TermRef::from(quad.subject).into(),
            predicate: quad.predicate.as_str(),
            object: quad.object.into(),
            graph: match quad.graph_name {
                GraphNameRef::NamedNode(node) => Some(Term::Iri(node.as_str())),
                GraphNameRef::BlankNode(node) => Some(Term::Blank(node.as_str())),
                GraphNameRef::DefaultGraph => None,
            },
        }
    }
}

/// Terms packed into one buffer, for handing many to another thread without an allocation each.
#[derive(Default)]
pub struct TermList {
    text: String,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    kind: EntryKind,
    text_end: usize,
    end: usize,
}

#[derive(Clone, Copy)]
enum EntryKind {
    Iri,
    Blank,
    String,
    Typed,
    Tagged,
}

impl TermList {
    pub fn push(&mut self, term: Term<'_>) {
        let (kind, qualifier) = match term {
            Term::Iri(_) => (EntryKind::Iri, ""),
            Term::Blank(_) => (EntryKind::Blank, ""),
            Term::Typed(_, datatype) if datatype == xsd::STRING.as_str() => (EntryKind::String, ""),
            Term::Typed(_, datatype) => (EntryKind::Typed, datatype),
            Term::Tagged(_, language) => (EntryKind::Tagged, language),
        };
        self.text.push_str(term.text());
        let text_end = self.text.len();
        self.text.push_str(qualifier);
        self.entries.push(Entry {
            kind,
            text_end,
            end: self.text.len(),
        });
    }

    pub fn get(&self, index: usize) -> Term<'_> {
        let start = index
            .checked_sub(1)
            .map_or(0, |previous| self.entries[previous].end);
        let Entry {
            kind,
            text_end,
            end,
        } = self.entries[index];
        let text = &self.text[start..text_end];
        match kind {
            EntryKind::Iri => Term::Iri(text),
            EntryKind::Blank => Term::Blank(text),
            EntryKind::String => Term::string(text),
            EntryKind::Typed => Term::Typed(text, &self.text[text_end..end]),
            EntryKind::Tagged => Term::Tagged(text, &self.text[text_end..end]),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Term<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + self.entries.len() * size_of::<Entry>()
    }
}

/// Quads packed as a [`TermList`].
#[derive(Default)]
pub struct QuadList(TermList);

impl QuadList {
    /// No IRI is empty, so this can stand for the default graph.
    const DEFAULT_GRAPH: Term<'static> = Term::Iri("");

    pub fn push(&mut self, quad: Quad<'_>) {
        for term in [
            quad.subject,
            Term::Iri(quad.predicate),
            quad.object,
            quad.graph.unwrap_or(Self::DEFAULT_GRAPH),
        ] {
            self.0.push(term);
        }
    }

    pub fn get(&self, index: usize) -> Quad<'_> {
        let [subject, predicate, object, graph] =
            [0, 1, 2, 3].map(|position| self.0.get(index * 4 + position));
        Quad {
            subject,
            predicate: predicate.text(),
            object,
            graph: (graph != Self::DEFAULT_GRAPH).then_some(graph),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Quad<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn len(&self) -> usize {
        self.0.len() / 4
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }

    pub fn clear(&mut self) {
        self.0.text.clear();
        self.0.entries.clear();
    }
}

/// Quads that are produced a small batch at a time, so that the reader can stop early.
pub trait QuadSource {
    /// Sends the next batch, which may be empty, and says whether there may be more.
    fn next_batch(&mut self, sink: Sink<'_>) -> rdb2rdf_common::error::Result<bool>;
}

/// Each source in turn.
impl QuadSource for std::collections::VecDeque<Box<dyn QuadSource>> {
    fn next_batch(&mut self, sink: Sink<'_>) -> rdb2rdf_common::error::Result<bool> {
        if let Some(source) = self.front_mut()
            && !source.next_batch(sink)?
        {
            self.pop_front();
        }
        Ok(!self.is_empty())
    }
}
