//! From bytes as they were saved to UTF-8: compression, byte-order marks, encodings and line ends.

use super::faults::count_lines;
use crate::format::Compression;
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use rdb2rdf_common::error::{Error, Result, SqlState, excerpt};
use rdb2rdf_common::{interrupt, limits};
use std::cell::Cell;
use std::io::{self, BufRead, Cursor, Read};
use std::rc::Rc;

const BLOCK: usize = 1 << 16;

type Input<'a> = Box<dyn Read + 'a>;

/// Gives the start of the text, for detection, and a reader of all of it.
pub fn open<'a>(input: impl Read + 'a, is_decoded: bool) -> Result<(String, Input<'a>)> {
    let (mut head, mut input) = peek(Box::new(input))?;
    // A server may compress a file that is compressed already.
    for _ in 0..2 {
        let Some(compression) = Compression::from_magic(&head) else {
            break;
        };
        (head, input) = peek(decompress(input, compression)?)?;
    }
    let (encoding, mark) = encoding_of(&head, is_decoded)?;
    input.read_exact(&mut [0; 3][..mark])?;
    if encoding == UTF_8 {
        return Ok((String::from_utf8_lossy(&head[mark..]).into_owned(), input));
    }
    let (head, input) = peek(Box::new(TextDecoder::new(input, Some(encoding), false)))?;
    Ok((String::from_utf8_lossy(&head).into_owned(), input))
}

/// Checks that the text is UTF-8 if `validate`, and undoes the line ends of a file saved on
/// Windows.
pub fn check_text<'a>(text: Input<'a>, validate: bool, head: &str) -> TextDecoder<'a> {
    // A first line break inside a long string says nothing about the file, and that literal keeps
    // its CR.
    let is_crlf = head.split_once('\n').is_some_and(|(line, _)| {
        line.ends_with('\r')
            && ["\"\"\"", "'''"]
                .iter()
                .all(|quotes| line.matches(quotes).count() % 2 == 0)
    });
    TextDecoder::new(text, validate.then_some(UTF_8), is_crlf)
}

/// Decodes a small document that is not RDF, or is needed as text.
pub fn decode_whole(input: impl Read, is_decoded: bool, what: &str) -> Result<String> {
    let (head, text) = open(input, is_decoded)?;
    let mut whole = String::new();
    check_text(text, true, &head)
        .take(limits::SIDE_DOCUMENT_BYTES as u64 + 1)
        .read_to_string(&mut whole)?;
    if whole.len() > limits::SIDE_DOCUMENT_BYTES {
        return Err(Error::limit(format!(
            "{what} is longer than {} MB",
            limits::SIDE_DOCUMENT_BYTES / limits::MEGABYTE
        )));
    }
    Ok(whole)
}

fn peek(mut input: Input<'_>) -> Result<(Vec<u8>, Input<'_>)> {
    let mut head = Vec::new();
    input.by_ref().take(BLOCK as u64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

fn decompress(input: Input<'_>, compression: Compression) -> Result<Input<'_>> {
    let consumed = Rc::new(Cell::new(0));
    let input = ByteCounter {
        input,
        count: Rc::clone(&consumed),
    };
    let (name, decoder): (_, Input<'_>) = match compression {
        Compression::Gzip => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(input))),
        Compression::Bzip2 => ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(input))),
        Compression::Zstd => ("zstd", Box::new(zstd::Decoder::new(input)?)),
    };
    Ok(Box::new(Decompressor {
        name,
        decoder,
        consumed,
        produced: 0,
    }))
}

struct ByteCounter<'a> {
    input: Input<'a>,
    count: Rc<Cell<u64>>,
}

impl Read for ByteCounter<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        interrupt::check()?;
        self.input
            .read(buffer)
            .inspect(|read| self.count.set(self.count.get() + *read as u64))
    }
}

struct Decompressor<'a> {
    name: &'static str,
    decoder: Input<'a>,
    consumed: Rc<Cell<u64>>,
    produced: u64,
}

impl Read for Decompressor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.decoder.read(buffer).map_err(|cause| {
            if cause.get_ref().is_some_and(|inner| inner.is::<Error>()) {
                return Error::from(cause);
            }
            Error::bad_rdf(format!(
                "the {} data is damaged or cut short: {cause}",
                self.name
            ))
            .with_hint("Fetch or compress the file again.")
        })?;
        self.produced += read as u64;
        if self.produced
            > limits::FREE_DECOMPRESSION.max(self.consumed.get() * limits::DECOMPRESSION_RATIO)
        {
            let message = format!(
                "the {} data expands more than {} times",
                self.name,
                limits::DECOMPRESSION_RATIO
            );
            return Err(Error::limit(message)
                .with_hint("If the file is what you expect, decompress it first.")
                .into());
        }
        Ok(read)
    }
}

/// The encoding, and the length of the byte-order mark.
fn encoding_of(head: &[u8], is_decoded: bool) -> Result<(&'static Encoding, usize)> {
    let refuse = |name: &str| {
        Error::bad_rdf(format!(
            "the encoding \"{}\" is not supported",
            excerpt(name)
        ))
        .with_hint("Save the file as UTF-8.")
    };
    match head {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return Err(refuse("UTF-32")),
        [1..=0x7F, 0, _, 0, ..] | [1..=0x7F, 0] => return Ok((UTF_16LE, 0)),
        [0, 1..=0x7F, 0, _, ..] | [0, 1..=0x7F] => return Ok((UTF_16BE, 0)),
        _ => {}
    }
    if let Some(marked) = Encoding::for_bom(head) {
        return Ok(marked);
    }
    match declared_encoding(head).filter(|_| !is_decoded) {
        // Files that claim ASCII and are not, are UTF-8 far more often than Windows-1252.
        Some(label) if !label.to_lowercase().contains("ascii") => {
            let encoding = Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or_else(|| refuse(&label))?;
            Ok((encoding.output_encoding(), 0))
        }
        _ => Ok((UTF_8, 0)),
    }
}

fn declared_encoding(head: &[u8]) -> Option<String> {
    let declaration = head.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = String::from_utf8_lossy(&declaration[..memchr::memchr(b'>', declaration)?]);
    let (_, after_name) = declaration.split_once("encoding")?;
    after_name.split(['"', '\'']).nth(1).map(str::to_owned)
}

/// Text in UTF-8, a block at a time. Every block is a point where the work can be canceled.
pub struct TextDecoder<'a> {
    input: Input<'a>,
    decoder: Option<encoding_rs::Decoder>,
    is_crlf: bool,
    raw: Vec<u8>,
    block: Vec<u8>,
    position: usize,
    lines: u64,
    /// A CR that ended the last block, and may be half of a line end.
    holds_cr: bool,
    ended: bool,
    /// Reported once the text before it has been read.
    fault: Option<Error>,
}

impl<'a> TextDecoder<'a> {
    fn new(input: Input<'a>, encoding: Option<&'static Encoding>, is_crlf: bool) -> Self {
        let decoder = encoding.map(Encoding::new_decoder_without_bom_handling);
        let raw = vec![0; BLOCK];
        let block = Vec::new();
        Self {
            input,
            decoder,
            is_crlf,
            raw,
            block,
            position: 0,
            lines: 0,
            holds_cr: false,
            ended: false,
            fault: None,
        }
    }

    fn next_block(&mut self) -> Result<()> {
        interrupt::check()?;
        let read = self.input.read(&mut self.raw)?;
        self.ended = read == 0;
        self.block.clear();
        self.position = 0;
        if std::mem::take(&mut self.holds_cr) {
            self.block.push(b'\r');
        }
        match &mut self.decoder {
            None => self.block.extend_from_slice(&self.raw[..read]),
            Some(decoder) => {
                let start = self.block.len();
                let room = decoder.max_utf8_buffer_length_without_replacement(read);
                self.block.resize(start + room.unwrap_or(4 * BLOCK), 0);
                let (outcome, _, written) = decoder.decode_to_utf8_without_replacement(
                    &self.raw[..read],
                    &mut self.block[start..],
                    self.ended,
                );
                self.block.truncate(start + written);
                self.lines += count_lines(&self.block);
                if outcome != DecoderResult::InputEmpty {
                    self.fault = Some(bad_encoding(decoder.encoding().name(), self.lines + 1));
                }
            }
        }
        if self.is_crlf {
            self.holds_cr = !self.ended && self.block.pop_if(|last| *last == b'\r').is_some();
            self.block.dedup_by(|next, previous| {
                let is_line_end = (*previous, *next) == (b'\r', b'\n');
                *previous = if is_line_end { b'\n' } else { *previous };
                is_line_end
            });
        }
        Ok(())
    }
}

fn bad_encoding(encoding: &str, line: u64) -> Error {
    Error::new(
        SqlState::BAD_RDF,
        format!("bad encoding at line {line}: the text is not valid {encoding}"),
    )
    .with_hint(
        "The file is probably in another encoding, such as Windows-1252 \
         or ISO-8859-1. Save it as UTF-8, or convert it with iconv.",
    )
}

impl BufRead for TextDecoder<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.position == self.block.len() {
            if let Some(fault) = &self.fault {
                return Err(fault.clone().into());
            }
            if self.ended {
                break;
            }
            self.next_block()?;
        }
        Ok(&self.block[self.position..])
    }

    fn consume(&mut self, amount: usize) {
        self.position += amount;
    }
}

impl Read for TextDecoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}
