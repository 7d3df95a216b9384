//! Turtle, TriG and the part of N3 that is plain RDF. <https://www.w3.org/TR/trig/>

use super::detect::refuse_formulas;
use super::faults::{Position, count_lines, line_of_bad_iri, syntax_error};
use super::turtle_statements::Statements;
use super::{DocumentReader, ReadOptions};
use crate::format::Format;
use oxrdf::{GraphName, NamedOrBlankNode, Quad};
use oxttl::n3::{LowLevelN3Parser, N3Quad, N3Term};
use oxttl::trig::LowLevelTriGParser;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{N3Parser, TriGParser, TurtleParser, TurtleSyntaxError};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::{interrupt, limits};
use std::io::{BufRead, Read};

const BLOCK: usize = 1 << 16;
const UNCLOSED: &str = "a string or an IRI is not closed";

/// The low-level parsers, because the others cap a token at 16 MiB.
enum Parser {
    Turtle(LowLevelTurtleParser),
    TriG(LowLevelTriGParser),
    N3(LowLevelN3Parser),
}

macro_rules! with_parser {
    ($any:expr, $parser:ident => $body:expr) => {
        match $any {
            Parser::Turtle($parser) => $body,
            Parser::TriG($parser) => $body,
            Parser::N3($parser) => $body,
        }
    };
}

enum Fault {
    Syntax(TurtleSyntaxError),
    Fatal(Error),
}

impl Fault {
    /// `lines_before` turns the parser's count of lines into the document's.
    fn into_error(self, format: Format, lines_before: impl Fn(u64) -> u64) -> Error {
        let cause = match self {
            Self::Fatal(error) => return error,
            Self::Syntax(cause) => cause,
        };
        let start = cause.location().start;
        let message = if cause.message() == "Unexpected end of file" {
            UNCLOSED
        } else {
            cause.message()
        };
        syntax_error(
            format,
            Position {
                line: lines_before(start.line) + 1,
                column: Some(start.column + 1),
            },
            message,
        )
    }
}

impl Parser {
    fn new(format: Format, base_iri: Option<&str>, is_lenient: bool) -> Result<Self> {
        macro_rules! configured {
            ($builder:expr) => {{
                let builder = if is_lenient {
                    $builder.lenient()
                } else {
                    $builder
                };
                match base_iri {
                    Some(base) => builder
                        .with_base_iri(base)
                        .map_err(|cause| Error::bad_argument(format!("bad base_iri: {cause}")))?,
                    None => builder,
                }
                .low_level()
            }};
        }
        Ok(match format {
            Format::Turtle => Self::Turtle(configured!(TurtleParser::new())),
            Format::N3 => Self::N3(configured!(N3Parser::new())),
            _ => Self::TriG(configured!(TriGParser::new())),
        })
    }

    fn feed(&mut self, text: &[u8]) {
        with_parser!(self, parser => parser.extend_from_slice(text));
    }

    fn end(&mut self) {
        with_parser!(self, parser => parser.end());
    }

    /// The line break lets the parser see that the last token has ended. Gives the number of lines.
    fn feed_whole(&mut self, text: &[u8]) -> u64 {
        self.feed(text);
        self.feed(b"\n");
        count_lines(text) + 1
    }

    /// A new parser with this one's base and prefixes that has read `opening`, and the lines that
    /// it has been fed.
    fn restart(&self, format: Format, opening: &[u8]) -> Result<(Self, u64)> {
        let declare = |(prefix, base): (&str, &str)| format!("@prefix {prefix}: <{base}> . ");
        let declarations: String =
            with_parser!(self, parser => parser.prefixes().map(declare).collect());
        let base = with_parser!(self, parser => parser.base_iri())
            .filter(|base| crate::iri::is_absolute(base));
        let mut parser = Self::new(format, base, true)?;
        let lines = parser.feed_whole(&[declarations.as_bytes(), opening].concat());
        while parser.next().is_some() {}
        Ok((parser, lines))
    }

    fn next(&mut self) -> Option<Result<Quad, Fault>> {
        Some(match self {
            Self::Turtle(parser) => parser
                .parse_next()?
                .map(|triple| triple.in_graph(GraphName::DefaultGraph))
                .map_err(Fault::Syntax),
            Self::TriG(parser) => parser.parse_next()?.map_err(Fault::Syntax),
            Self::N3(parser) => parser
                .parse_next()?
                .map_err(Fault::Syntax)
                .and_then(|quad| plain_quad(quad).map_err(Fault::Fatal)),
        })
    }
}

fn plain_quad(quad: N3Quad) -> Result<Quad> {
    let term = |term: N3Term| match term {
        N3Term::NamedNode(node) => Ok(oxrdf::Term::from(node)),
        N3Term::BlankNode(node) => Ok(node.into()),
        N3Term::Literal(literal) => Ok(literal.into()),
        N3Term::Variable(_) => Err(refuse_formulas()),
    };
    if !quad.graph_name.is_default_graph() {
        return Err(refuse_formulas());
    }
    match (
        NamedOrBlankNode::try_from(term(quad.subject)?),
        term(quad.predicate)?,
    ) {
        (Ok(subject), oxrdf::Term::NamedNode(predicate)) => Ok(Quad::new(
            subject,
            predicate,
            term(quad.object)?,
            quad.graph_name,
        )),
        _ => Err(Error::unsupported(
            "N3 statements with a literal as subject, \
             or with a predicate that is no IRI, are not RDF",
        )),
    }
}

/// Why TriG cannot start with this line, if it cannot.
pub fn fault_at_start(line: &[u8], options: &ReadOptions) -> Option<TurtleSyntaxError> {
    let mut parser = Parser::new(Format::TriG, options.base_iri.as_deref(), false).ok()?;
    parser.feed(line);
    std::iter::from_fn(|| parser.next()).find_map(|outcome| match outcome {
        Err(Fault::Syntax(cause)) => Some(cause),
        _ => None,
    })
}

pub fn read(
    text: impl BufRead,
    format: Format,
    lines_before: u64,
    reader: &mut DocumentReader<'_>,
) -> Result<()> {
    let format_in_errors = if format == Format::TriG && reader.options.format.is_none() {
        Format::Turtle
    } else {
        format
    };
    let read = if reader.options.skip_bad_statements {
        read_good_statements
    } else {
        read_all
    };
    let parser = read(text, format, format_in_errors, lines_before, reader)?;
    with_parser!(&parser, parser => reader.note_prefixes(parser.prefixes()));
    Ok(())
}

fn read_all(
    mut text: impl BufRead,
    format: Format,
    format_in_errors: Format,
    lines_before: u64,
    reader: &mut DocumentReader<'_>,
) -> Result<Parser> {
    let mut parser = Parser::new(format, reader.options.base_iri.as_deref(), false)?;
    let mut block = Vec::new();
    let mut lines = lines_before;
    let mut idle_bytes = 0;
    while !with_parser!(&parser, parser => parser.is_end()) {
        // The parser scans an unfinished token from its start, so a long one is fed in growing
        // blocks.
        block.clear();
        idle_bytes += text
            .by_ref()
            .take(BLOCK.max(idle_bytes / 2) as u64)
            .read_to_end(&mut block)?;
        lines += count_lines(&block);
        if block.is_empty() {
            parser.end();
        } else {
            parser.feed(&block);
        }
        while let Some(outcome) = parser.next() {
            idle_bytes = 0;
            let quad = outcome
                .map_err(|fault| fault.into_error(format_in_errors, |line| lines_before + line))?;
            (reader.sink)(quad.as_ref().into())?;
        }
        if idle_bytes > limits::TERM_BYTES {
            return Err(limits::term_too_long().at(format!("line {}", lines + 1)));
        }
    }
    Ok(parser)
}

/// The parser does not check terms here, so that a bad one costs its triple and not its whole
/// statement.
fn read_good_statements(
    text: impl BufRead,
    format: Format,
    format_in_errors: Format,
    lines_before: u64,
    reader: &mut DocumentReader<'_>,
) -> Result<Parser> {
    let mut parser = Parser::new(format, reader.options.base_iri.as_deref(), true)?;
    let mut statements = Statements::new(text, lines_before);
    let mut lines_fed = 0;
    // The text that opened the current graph, and whether that was bad.
    let mut opening = Vec::new();
    let mut in_bad_graph = false;
    while let Some(statement) = statements.next()? {
        let last = statement.text.last().copied();
        let first_line = lines_fed;
        lines_fed += parser.feed_whole(&statement.text);
        if !matches!(last, Some(b'.' | b'{' | b'}')) && statement.unclosed_at.is_none() {
            parser.end();
        }
        let checked =
            |quad: Result<Quad, Fault>| interrupt::check().map_err(Fault::Fatal).and(quad);
        let outcome: Result<Vec<Quad>, Fault> =
            std::iter::from_fn(|| parser.next()).map(checked).collect();
        let at = |line| Position { line, column: None };
        let outcome = match (outcome, statement.unclosed_at) {
            (Err(Fault::Fatal(error)), _) => return Err(error),
            (_, Some(line)) => Err(syntax_error(format_in_errors, at(line), UNCLOSED)),
            _ if in_bad_graph => Err(syntax_error(
                format_in_errors,
                at(statement.lines_before + 1),
                "the statement is in a graph whose name is bad",
            )),
            (outcome, None) => outcome.map_err(|fault| {
                fault.into_error(format_in_errors, |line| {
                    (statement.lines_before + line).saturating_sub(first_line)
                })
            }),
        };
        match last {
            Some(b'{') if outcome.is_err() => (opening, in_bad_graph) = (Vec::new(), true),
            Some(b'{') => opening.clone_from(&statement.text),
            Some(b'}') => (opening, in_bad_graph) = (Vec::new(), false),
            _ => {}
        }
        match outcome {
            Ok(quads) => {
                for quad in quads.iter().map(|quad| quad.as_ref().into()) {
                    reader.accept_unchecked(quad, format_in_errors, || {
                        statement.lines_before + line_of_bad_iri(&statement.text, quad) + 1
                    })?;
                }
            }
            Err(error) => {
                reader.reject(error)?;
                interrupt::check()?;
                (parser, lines_fed) = parser.restart(format, &opening)?;
            }
        }
    }
    Ok(parser)
}
