//! Cuts Turtle and TriG into statements, so that a bad one can be left out whole.
//!
//! The parser's own recovery would keep half of the statement, lose the graph that is open, and let
//! an unclosed quote swallow the lines after it.

use super::lines::read_line;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::limits;
use std::io::BufRead;

#[derive(Default)]
pub struct Statement {
    /// Up to and including a closing full stop or a brace.
    pub text: Vec<u8>,
    pub lines_before: u64,
    /// The line on which a string or an IRI was left open.
    pub unclosed_at: Option<u64>,
}

pub struct Statements<R> {
    text: R,
    line: Vec<u8>,
    position: usize,
    lines_before: u64,
}

impl<R: BufRead> Statements<R> {
    pub fn new(text: R, lines_before: u64) -> Self {
        Self {
            text,
            line: Vec::new(),
            position: 0,
            lines_before,
        }
    }

    pub fn next(&mut self) -> Result<Option<Statement>> {
        let mut statement = Statement {
            lines_before: self.lines_before,
            ..Statement::default()
        };
        // What ends the string or IRI that is open.
        let mut closer: &[u8] = b"";
        loop {
            if self.position == self.line.len() {
                self.position = 0;
                if !read_line(&mut self.text, &mut self.line)? {
                    return Ok((!statement.text.is_empty()).then_some(statement));
                }
            }
            let rest = &self.line[self.position..];
            let (length, mut is_complete) = scan(rest, &mut closer);
            if closer.len() == 1 {
                statement.unclosed_at.get_or_insert(self.lines_before + 1);
                (closer, is_complete) = (b"", rest.trim_ascii_end().ends_with(b"."));
            }
            statement.text.extend_from_slice(&rest[..length]);
            self.lines_before += u64::from(rest[..length].ends_with(b"\n"));
            self.position += length;
            if statement.text.len() > limits::TERM_BYTES {
                return Err(
                    limits::term_too_long().at(format!("line {}", statement.lines_before + 1))
                );
            }
            if is_complete {
                return Ok(Some(statement));
            }
        }
    }
}

/// How much of a line belongs to the current statement, and whether that ends it.
fn scan(line: &[u8], closer: &mut &'static [u8]) -> (usize, bool) {
    const OPENERS: [(&[u8], &[u8]); 5] = [
        (b"\"\"\"", b"\"\"\""),
        (b"'''", b"'''"),
        (b"\"", b"\""),
        (b"'", b"'"),
        (b"<", b">"),
    ];
    let mut position = 0;
    while let Some(rest) = line.get(position..).filter(|rest| !rest.is_empty()) {
        position += match rest {
            [b'\\', ..] => 2,
            _ if !closer.is_empty() && rest.starts_with(closer) => std::mem::take(closer).len(),
            _ if !closer.is_empty() => 1,
            [b'#', ..] => break,
            [b'{' | b'}', ..]
            | [b'.']
            | [b'.', b' ' | b'\t' | b'\r' | b'\n' | b'#' | b'<' | b'}', ..] => {
                return (position + 1, true);
            }
            _ => OPENERS
                .iter()
                .find(|(opener, _)| rest.starts_with(opener))
                .inspect(|(_, end)| *closer = end)
                .map_or(1, |(opener, _)| opener.len()),
        };
    }
    (line.len(), false)
}
