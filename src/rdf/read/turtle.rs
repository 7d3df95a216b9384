//! Turtle, TriG and the part of N3 that is plain RDF. <https://www.w3.org/TR/trig/>

use super::detect::refuse_formulas;
use super::faults::{Position, syntax_error};
use super::{ReadOptions, Reading, lines};
use crate::error::{Error, Result};
use crate::rdf::format::Format;
use crate::{interrupt, limits};
use oxrdf::{GraphName, NamedOrBlankNode, Quad};
use oxttl::n3::{LowLevelN3Parser, N3Quad, N3Term};
use oxttl::trig::LowLevelTriGParser;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{N3Parser, TriGParser, TurtleParser, TurtleSyntaxError};
use std::io::{BufRead, Read};

const BLOCK: usize = 1 << 16;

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
    NotRdf(Error),
}

impl Parser {
    fn new(format: Format, base_iri: Option<&str>, is_lenient: bool) -> Result<Self> {
        macro_rules! configured {
            ($builder:expr) => {{
                let builder = if is_lenient { $builder.lenient() } else { $builder };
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

    fn next(&mut self) -> Option<Result<Quad, Fault>> {
        Some(match self {
            Self::Turtle(parser) => {
                parser.parse_next()?.map(|triple| triple.in_graph(GraphName::DefaultGraph)).map_err(Fault::Syntax)
            }
            Self::TriG(parser) => parser.parse_next()?.map_err(Fault::Syntax),
            Self::N3(parser) => {
                parser.parse_next()?.map_err(Fault::Syntax).and_then(|quad| plain_quad(quad).map_err(Fault::NotRdf))
            }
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
    match (NamedOrBlankNode::try_from(term(quad.subject)?), term(quad.predicate)?) {
        (Ok(subject), oxrdf::Term::NamedNode(predicate)) => {
            Ok(Quad::new(subject, predicate, term(quad.object)?, quad.graph_name))
        }
        _ => Err(Error::unsupported(
            "N3 statements with a literal as subject, or with a predicate that is no IRI, are not RDF",
        )),
    }
}

/// Why TriG cannot start with this line, if it cannot.
pub fn fault_at_start(line: &[u8], options: &ReadOptions) -> Option<TurtleSyntaxError> {
    let mut parser = Parser::new(Format::TriG, options.base_iri.as_deref(), false).ok()?;
    with_parser!(&mut parser, parser => parser.extend_from_slice(line));
    std::iter::from_fn(|| parser.next()).find_map(|outcome| match outcome {
        Err(Fault::Syntax(cause)) => Some(cause),
        _ => None,
    })
}

pub fn read(mut text: impl BufRead, format: Format, lines_before: u64, reading: &mut Reading<'_>) -> Result<()> {
    let skips = reading.options.skip_bad_statements;
    let mut parser = Parser::new(format, reading.options.base_iri.as_deref(), skips)?;
    let shown = if format == Format::TriG && reading.options.format.is_none() { Format::Turtle } else { format };
    let mut block = Vec::new();
    let (mut line, mut last_bad_line, mut idle_bytes) = (lines_before, 0, 0);
    while !with_parser!(&parser, parser => parser.is_end()) {
        if skips && idle_bytes < BLOCK {
            // Feeding single lines is the only way to know where a triple with a bad term stands.
            lines::read_line(&mut text, &mut block)?;
        } else {
            // The parser scans an unfinished token from its start, so a long one is fed in growing blocks.
            block.clear();
            text.by_ref().take(BLOCK.max(idle_bytes / 2) as u64).read_to_end(&mut block)?;
        }
        line += memchr::memchr_iter(b'\n', &block).count() as u64;
        idle_bytes += block.len();
        with_parser!(&mut parser, parser => if block.is_empty() { parser.end() } else { parser.extend_from_slice(&block) });
        while let Some(outcome) = parser.next() {
            idle_bytes = 0;
            match outcome {
                Ok(quad) if skips => {
                    reading.accept_unchecked(quad.as_ref().into(), shown, line + u64::from(!block.ends_with(b"\n")))?
                }
                Ok(quad) => (reading.sink)(quad.as_ref().into())?,
                Err(Fault::NotRdf(error)) => return Err(error),
                Err(Fault::Syntax(cause)) => {
                    interrupt::check()?;
                    let start = cause.location().start;
                    let position = Position { line: lines_before + start.line + 1, column: Some(start.column + 1) };
                    // While it recovers, the parser may stumble again over the same statement.
                    if std::mem::replace(&mut last_bad_line, position.line) != position.line {
                        reading.reject(syntax_error(shown, position, cause.message()))?;
                    }
                }
            }
        }
        if idle_bytes > limits::TERM_BYTES {
            return Err(limits::term_too_long().at(format!("line {}", line + 1)));
        }
    }
    with_parser!(&parser, parser => reading.note_prefixes(parser.prefixes()));
    Ok(())
}
