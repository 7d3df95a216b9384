//! A mapping document as nodes with properties. Each complaint names the node and the property.

use foldhash::{HashMap, HashSet};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::term::{QuadList, Term, is_language_tag};
use rdb2rdf_rdf::vocab::{rdf, xsd};
use rdb2rdf_rdf::write::write_term;
use std::cell::Cell;
use std::rc::Rc;

/// A mapping language's terms.
pub struct Vocabulary {
    pub namespace: &'static str,
    pub prefix: &'static str,
    /// Separated by white space.
    pub terms: &'static str,
}

struct Statement<'d> {
    predicate: &'d str,
    object: Term<'d>,
    is_read: Cell<bool>,
}

pub struct Document<'d> {
    vocabulary: &'static Vocabulary,
    pub prefixes: &'d Prefixes,
    /// In the order of the document.
    subjects: Vec<Term<'d>>,
    statements: HashMap<Term<'d>, Vec<Statement<'d>>>,
}

#[derive(Clone)]
pub struct Node<'d> {
    document: &'d Document<'d>,
    pub term: Term<'d>,
    /// The node's IRI, or the way to it from a node that has one.
    pub place: Rc<str>,
}

/// A statement in the language's namespace that lowering has not looked at.
pub struct UnreadStatement {
    pub place: String,
    pub property: String,
    /// Whether other statements of its node were read.
    pub is_on_used_node: bool,
}

/// The term as messages show it.
pub fn format_term(term: Term<'_>) -> String {
    let mut text = String::new();
    write_term(term, &mut text);
    excerpt(&text)
}

impl<'d> Document<'d> {
    /// Fails if the document uses a term of the language's namespace that the language does not
    /// have.
    pub fn new(
        triples: &'d QuadList,
        prefixes: &'d Prefixes,
        vocabulary: &'static Vocabulary,
    ) -> Result<Self> {
        let mut document = Self {
            vocabulary,
            prefixes,
            subjects: Vec::new(),
            statements: HashMap::default(),
        };
        let known: HashSet<&str> = vocabulary.terms.split_whitespace().collect();
        let mut seen = HashSet::default();
        let mut unknown = None;
        for quad in triples
            .iter()
            .filter(|quad| seen.insert((quad.subject, quad.predicate, quad.object)))
        {
            let statements = document.statements.entry(quad.subject).or_insert_with(|| {
                document.subjects.push(quad.subject);
                Vec::new()
            });
            statements.push(Statement {
                predicate: quad.predicate,
                object: quad.object,
                is_read: Cell::new(false),
            });
            let class = (quad.predicate == rdf::TYPE.as_str()).then(|| quad.object.text());
            let mut names = [Some(quad.predicate), class]
                .into_iter()
                .filter_map(|iri| iri?.strip_prefix(vocabulary.namespace));
            unknown = unknown.or(names
                .find(|name| !known.contains(name))
                .map(|name| (quad.subject, name)));
        }
        match unknown {
            Some((subject, name)) => Err(document.unknown_term_error(subject, name)),
            None => Ok(document),
        }
    }

    fn unknown_term_error(&self, subject: Term<'d>, name: &str) -> Error {
        let vocabulary = self.vocabulary;
        let error = Error::bad_argument(format!(
            "{}: {}:{} is not a term of the language",
            self.place_of(subject),
            vocabulary.prefix,
            excerpt(name)
        ));
        let error = error
            .with_hint("Remove it, or correct its spelling.")
            .with_near_miss(name, vocabulary.terms.split_whitespace());
        // The suggestion has no prefix yet.
        let hint = error
            .hint
            .clone()
            .unwrap_or_default()
            .replace("mean \"", &format!("mean \"{}:", vocabulary.prefix));
        error.with_hint(hint)
    }

    fn abbreviate(&self, iri: &str) -> String {
        iri.strip_prefix(self.vocabulary.namespace).map_or_else(
            || format_term(Term::Iri(iri)),
            |name| format!("{}:{name}", self.vocabulary.prefix),
        )
    }

    /// Searches for the way to a blank node, so it is only for errors.
    fn place_of(&self, mut term: Term<'d>) -> String {
        const MOST_STEPS: usize = 5;
        let mut way = String::new();
        for _ in 0..MOST_STEPS {
            if !matches!(term, Term::Blank(_)) {
                break;
            }
            let Some((subject, predicate)) = self.find_referrer(term) else {
                break;
            };
            way = format!(", {}{way}", self.abbreviate(predicate));
            term = subject;
        }
        format_term(term) + &way
    }

    /// The subject and predicate of the first statement with this object.
    fn find_referrer(&self, object: Term<'d>) -> Option<(Term<'d>, &'d str)> {
        self.subjects.iter().find_map(|subject| {
            let mut statements = self.statements[subject].iter();
            let statement = statements.find(|statement| statement.object == object)?;
            Some((*subject, statement.predicate))
        })
    }

    pub fn nodes(&'d self) -> impl Iterator<Item = Node<'d>> {
        self.subjects.iter().map(|term| Node {
            document: self,
            term: *term,
            place: format_term(*term).into(),
        })
    }

    pub fn unread_statements(&self) -> impl Iterator<Item = UnreadStatement> {
        self.subjects.iter().flat_map(move |subject| {
            let own = move || {
                self.statements[subject]
                    .iter()
                    .filter(|statement| statement.predicate.starts_with(self.vocabulary.namespace))
            };
            own()
                .filter(|statement| !statement.is_read.get())
                .map(move |statement| UnreadStatement {
                    place: self.place_of(*subject),
                    property: self.abbreviate(statement.predicate),
                    is_on_used_node: own().any(|other| other.is_read.get()),
                })
        })
    }
}

impl<'d> Node<'d> {
    fn statements(&self) -> &'d [Statement<'d>] {
        self.document
            .statements
            .get(&self.term)
            .map_or(&[], Vec::as_slice)
    }

    fn with_property(&self, property: &str) -> impl Iterator<Item = &'d Statement<'d>> {
        let namespace = self.document.vocabulary.namespace;
        self.statements()
            .iter()
            .filter(move |statement| statement.predicate.strip_prefix(namespace) == Some(property))
    }

    pub fn name(&self, property: &str) -> String {
        format!("{}:{property}", self.document.vocabulary.prefix)
    }

    pub fn fault(&self, what: impl AsRef<str>, fix: impl Into<String>) -> Error {
        Error::bad_argument(format!("{}: {}", self.place, what.as_ref())).with_hint(fix)
    }

    /// For an error that arose from the value of a property.
    pub fn at(&self, property: &str) -> impl Fn(Error) -> Error + use<> {
        let place = format!("{}, {}", self.place, self.name(property));
        move |error| error.at(&place)
    }

    pub fn is_a(&self, class: &str) -> bool {
        let is_class = |object: Term<'_>| {
            object
                .text()
                .strip_prefix(self.document.vocabulary.namespace)
                == Some(class)
        };
        self.statements().iter().any(|statement| {
            statement.predicate == rdf::TYPE.as_str() && is_class(statement.object)
        })
    }

    pub fn has(&self, property: &str) -> bool {
        self.with_property(property).next().is_some()
    }

    pub fn all(&self, property: &str) -> Vec<Term<'d>> {
        self.with_property(property)
            .inspect(|statement| statement.is_read.set(true))
            .map(|statement| statement.object)
            .collect()
    }

    pub fn optional(&self, property: &str) -> Result<Option<Term<'d>>> {
        match self.all(property)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [first, second, ..] => Err(self.fault(
                format!(
                    "it has more than one {}: {} and {}",
                    self.name(property),
                    format_term(first),
                    format_term(second)
                ),
                "Keep one of them.",
            )),
        }
    }

    pub fn missing(&self, property: &str) -> Error {
        self.fault(
            format!("it has no {}", self.name(property)),
            format!("Add exactly one {}.", self.name(property)),
        )
    }

    /// Which of these properties the node has. It may have only one.
    pub fn at_most_one_of(&self, properties: &[&'static str]) -> Result<Option<&'static str>> {
        let mut present = properties.to_vec();
        present.retain(|property| self.has(property));
        match present[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [first, second, ..] => Err(self.fault(
                format!("it has both {} and {}", self.name(first), self.name(second)),
                "Keep one of them.",
            )),
        }
    }

    pub fn forbid_both(&self, first: &'static str, second: &'static str) -> Result<()> {
        self.at_most_one_of(&[first, second]).map(drop)
    }

    pub fn exactly_one_of(&self, properties: &[&'static str]) -> Result<&'static str> {
        let names = || {
            properties
                .iter()
                .map(|property| self.name(property))
                .collect::<Vec<_>>()
                .join(", ")
        };
        self.at_most_one_of(properties)?.ok_or_else(|| {
            self.fault(
                format!("it has none of {}", names()),
                "Add exactly one of them.",
            )
        })
    }

    fn wrong_kind_error(&self, property: &str, term: Term<'_>, kind: &str, fix: &str) -> Error {
        self.fault(
            format!(
                "{} must be {kind}, not {}",
                self.name(property),
                format_term(term)
            ),
            fix,
        )
    }

    fn as_string(&self, property: &str, term: Term<'d>) -> Result<&'d str> {
        match term {
            Term::Typed(text, datatype) if datatype == xsd::STRING.as_str() => Ok(text),
            _ => Err(self.wrong_kind_error(
                property,
                term,
                "a string",
                "Write it in double quotes, with no datatype or language.",
            )),
        }
    }

    pub fn as_iri(&self, property: &str, term: Term<'d>) -> Result<&'d str> {
        match term {
            Term::Iri(iri) => Ok(iri),
            _ => Err(self.wrong_kind_error(
                property,
                term,
                "an IRI",
                "Write it in angle brackets, or as a prefixed name.",
            )),
        }
    }

    fn as_node(&self, property: &str, term: Term<'d>) -> Result<Self> {
        let place = match term {
            Term::Iri(_) => format_term(term),
            Term::Blank(_) => format!("{}, {}", self.place, self.name(property)),
            _ => {
                return Err(self.wrong_kind_error(
                    property,
                    term,
                    "a node",
                    "Give an IRI, or describe it in square brackets.",
                ));
            }
        };
        Ok(Self {
            document: self.document,
            term,
            place: place.into(),
        })
    }

    pub fn string(&self, property: &str) -> Result<Option<&'d str>> {
        self.optional(property)?
            .map(|term| self.as_string(property, term))
            .transpose()
    }

    pub fn required_string(&self, property: &str) -> Result<&'d str> {
        self.string(property)?.ok_or_else(|| self.missing(property))
    }

    pub fn strings(&self, property: &str) -> Result<Vec<&'d str>> {
        self.all(property)
            .into_iter()
            .map(|term| self.as_string(property, term))
            .collect()
    }

    pub fn iri(&self, property: &str) -> Result<Option<&'d str>> {
        self.optional(property)?
            .map(|term| self.as_iri(property, term))
            .transpose()
    }

    pub fn iris(&self, property: &str) -> Result<Vec<&'d str>> {
        self.all(property)
            .into_iter()
            .map(|term| self.as_iri(property, term))
            .collect()
    }

    pub fn node(&self, property: &str) -> Result<Option<Self>> {
        self.optional(property)?
            .map(|term| self.as_node(property, term))
            .transpose()
    }

    pub fn required_node(&self, property: &str) -> Result<Self> {
        self.node(property)?.ok_or_else(|| self.missing(property))
    }

    pub fn nodes(&self, property: &str) -> Result<Vec<Self>> {
        self.all(property)
            .into_iter()
            .map(|term| self.as_node(property, term))
            .collect()
    }

    /// A number or a boolean, with or without quotes.
    pub fn parse_value<T: std::str::FromStr>(
        &self,
        property: &str,
        kind: &str,
    ) -> Result<Option<T>> {
        let parse = |term: Term<'_>| {
            term.text()
                .parse()
                .map_err(|_| self.wrong_kind_error(property, term, kind, "Correct the value."))
        };
        self.optional(property)?.map(parse).transpose()
    }

    /// In lower case.
    pub fn language(&self, property: &str) -> Result<Option<Rc<str>>> {
        let checked = |tag: &str| {
            let invalid = || {
                self.wrong_kind_error(
                    property,
                    Term::string(tag),
                    "a valid language tag",
                    "Use a tag such as \"en\" or \"pt-BR\".",
                )
            };
            is_language_tag(tag)
                .then(|| tag.to_ascii_lowercase().into())
                .ok_or_else(invalid)
        };
        self.string(property)?.map(checked).transpose()
    }

    /// Tells this node from its siblings in messages.
    pub fn described_as(mut self, description: &str) -> Self {
        if matches!(self.term, Term::Blank(_)) {
            self.place = format!("{} {description}", self.place).into();
        }
        self
    }
}
