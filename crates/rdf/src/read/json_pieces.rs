//! Cuts a large JSON-LD document into small ones, and checks its limits before the parser sees it.
//!
//! The parser holds a whole object, since `@context` may come last. But the nodes of a top-level
//! array, or of a `@graph` that follows its `@context`, do not depend on one another, and nearly
//! every large document has one of these two shapes.

use super::faults::count_lines;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use std::io::BufRead;

const PIECE_BYTES: usize = 2 * limits::MEGABYTE;

pub struct Piece {
    pub json: Vec<u8>,
    /// The lines of the document that earlier pieces took.
    lines_left_out: u64,
}

impl Piece {
    pub fn document_line(&self, lines_before: u64) -> u64 {
        self.lines_left_out + lines_before + 1
    }
}

/// Follows strings and brackets, and no more of JSON: the parser finds the syntax errors.
#[derive(Default)]
struct Scanner {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    /// The start of the last string, which is a key if a colon follows.
    string: Vec<u8>,
    /// The depth of the `@context` key whose value is being read, and the keys in that value.
    context: Option<(usize, usize)>,
    top_keys: Vec<Vec<u8>>,
    /// Keys, values and brackets since the last cut.
    values_held: usize,
    has_key: bool,
    has_linked_key: bool,
}

impl Scanner {
    fn step(&mut self, byte: u8) -> Result<()> {
        if self.in_string {
            self.in_string = self.is_escaped || byte != b'"';
            self.is_escaped = !self.is_escaped && byte == b'\\';
            if self.in_string && self.string.len() < 32 {
                self.string.push(byte);
            }
            return Ok(());
        }
        self.values_held += usize::from(b"{}[],:".contains(&byte));
        match byte {
            b'"' => {
                self.in_string = true;
                self.string.clear();
            }
            b'{' | b'[' if self.depth == limits::JSON_DEPTH => {
                return Err(Error::limit(format!(
                    "JSON nests deeper than {}",
                    limits::JSON_DEPTH
                )));
            }
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' | b',' => {
                self.context.take_if(|(depth, _)| *depth == self.depth);
                self.depth = self.depth.saturating_sub(usize::from(byte != b','));
            }
            b':' => self.count_key()?,
            _ => {}
        }
        Ok(())
    }

    fn count_key(&mut self) -> Result<()> {
        self.has_key = true;
        self.has_linked_key |= self
            .string
            .iter()
            .any(|byte| matches!(byte, b'@' | b':' | b'\\'));
        if self.depth == 1 && self.top_keys.len() < 8 {
            self.top_keys.push(self.string.clone());
        }
        match &mut self.context {
            Some((_, keys)) if *keys == limits::JSON_CONTEXT_KEYS => {
                return Err(Error::limit(format!(
                    "a JSON-LD context has more than {keys} keys"
                )));
            }
            Some((_, keys)) => *keys += usize::from(!self.string.starts_with(b"@")),
            // An escape could spell "@context" too.
            None if self.string == b"@context"
                || self.string.windows(2).any(|pair| pair == b"\\u") =>
            {
                self.context = Some((self.depth, 0));
            }
            None => {}
        }
        Ok(())
    }

    /// Whether the array that has just opened holds nodes that can be read apart.
    fn opened_node_list(&self) -> bool {
        let keys: Vec<&[u8]> = self.top_keys.iter().map(Vec::as_slice).collect();
        self.depth == 1
            || (self.depth == 2
                && matches!(
                    keys[..],
                    [b"@context", b"@graph"]
                        | [b"@context", b"@id", b"@graph"]
                        | [b"@id", b"@context", b"@graph"]
                ))
    }
}

pub fn check_context(json: &str) -> Result<()> {
    let mut scanner = Scanner::default();
    json.bytes().try_for_each(|byte| scanner.step(byte))
}

pub struct Pieces<R> {
    text: R,
    scanner: Scanner,
    /// The text up to and including the `[` of the list of nodes, and that list's depth while it is
    /// open.
    opening: Vec<u8>,
    list_depth: Option<usize>,
    lines_left_out: u64,
    /// The number of top-level keys when the document was first cut.
    keys_at_cut: Option<usize>,
    ended: bool,
}

impl<R: BufRead> Pieces<R> {
    pub fn new(text: R) -> Self {
        Self {
            text,
            scanner: Scanner::default(),
            opening: Vec::new(),
            list_depth: None,
            lines_left_out: 0,
            keys_at_cut: None,
            ended: false,
        }
    }

    pub fn is_plain_json(&self) -> bool {
        self.scanner.has_key && !self.scanner.has_linked_key
    }

    pub fn next(&mut self) -> Result<Option<Piece>> {
        let mut piece = Piece {
            json: self.opening.clone(),
            lines_left_out: self.lines_left_out,
        };
        while !self.ended {
            let block = self.text.fill_buf()?;
            self.ended = block.is_empty();
            let mut cut = None;
            for (offset, byte) in block.iter().enumerate() {
                let in_string = self.scanner.in_string;
                self.scanner.step(*byte)?;
                piece.json.push(*byte);
                let at_list = self.list_depth == Some(self.scanner.depth);
                match byte {
                    _ if in_string => {}
                    b'[' if self.opening.is_empty() && self.scanner.opened_node_list() => {
                        (self.opening, self.list_depth) =
                            (piece.json.clone(), Some(self.scanner.depth));
                    }
                    b']' if self.list_depth > Some(self.scanner.depth) => self.list_depth = None,
                    b',' if at_list && piece.json.len() > PIECE_BYTES + 2 * self.opening.len() => {
                        cut = Some(offset + 1);
                        break;
                    }
                    _ => {}
                }
            }
            let consumed = cut.unwrap_or(block.len());
            self.text.consume(consumed);
            if cut.is_some() {
                self.scanner.values_held = 0;
                self.keys_at_cut = Some(self.scanner.top_keys.len());
                self.lines_left_out += count_lines(&piece.json[self.opening.len()..]);
                piece.json.pop();
                piece.json.extend_from_slice(&b"]}"[..self.scanner.depth]);
                return Ok(Some(piece));
            }
            self.check_size(&piece)?;
            if self.ended && !piece.json.trim_ascii().is_empty() {
                return Ok(Some(piece));
            }
        }
        Ok(None)
    }

    fn check_size(&self, piece: &Piece) -> Result<()> {
        let hint = "A large JSON-LD document streams if it is an array of nodes, \
            or has \"@context\" first and \"@graph\" last.";
        if self
            .keys_at_cut
            .is_some_and(|keys| keys != self.scanner.top_keys.len())
        {
            return Err(Error::unsupported(
                "a large JSON-LD document has keys after its \"@graph\"",
            )
            .with_hint(hint));
        }
        // The parser's copy of an object takes up to about 100 bytes for each of its values.
        if piece.json.len() > limits::TERM_BYTES
            || self.scanner.values_held * 100 > limits::PARSER_BYTES
        {
            return Err(
                Error::limit("one JSON-LD object is too large to hold in memory").with_hint(hint),
            );
        }
        Ok(())
    }
}
