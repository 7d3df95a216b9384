//! Holds the wanted rows of many tables, which arrive mixed, and gives them back table by table.

use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::{Type, Value};
use rdb2rdf_common::error::Result;
use std::rc::Rc;

const BLOCK_BYTES: usize = 1 << 16;
const BUFFERED_BYTES: usize = 8 << 20;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Null,
    Integer(i64),
    Text(&'a str),
    Bytes(&'a [u8]),
}

impl<'a> Cell<'a> {
    pub fn value(self) -> Value<'a> {
        match self {
            Self::Null => Value::Null(Type::Text),
            Self::Integer(value) => value.into(),
            Self::Text(value) => value.into(),
            Self::Bytes(value) => value.into(),
        }
    }
}

impl<'a> From<Option<&'a str>> for Cell<'a> {
    fn from(text: Option<&'a str>) -> Self {
        text.map_or(Self::Null, Self::Text)
    }
}

// The tag before each cell. An integer follows it, or a length and then that many bytes.
const NULL: u8 = 0;
const INTEGER: u8 = 1;
const TEXT: u8 = 2;
const BYTES: u8 = 3;
const END_OF_ROW: u8 = 4;

pub struct Staging {
    /// For each part, the rows that are not yet in a block.
    buffers: Vec<Vec<u8>>,
    row_counts: Vec<u64>,
    buffered_bytes: usize,
    blocks: Rc<Spool>,
}

impl Staging {
    pub fn new() -> Self {
        Self {
            buffers: Vec::new(),
            row_counts: Vec::new(),
            buffered_bytes: 0,
            blocks: Spool::new(&[
                ("part", Type::BigInt),
                ("position", Type::BigInt),
                ("block", Type::Bytea),
            ]),
        }
    }

    /// A new, empty list of rows.
    pub fn add_part(&mut self) -> usize {
        self.buffers.push(Vec::new());
        self.row_counts.push(0);
        self.buffers.len() - 1
    }

    pub fn row_count(&self, part: usize) -> u64 {
        self.row_counts[part]
    }

    pub fn push(&mut self, part: usize, row: &[Cell<'_>]) {
        self.row_counts[part] += 1;
        let buffer = &mut self.buffers[part];
        let before = buffer.len();
        write_row(row, buffer);
        self.buffered_bytes += buffer.len() - before;
        if buffer.len() > BLOCK_BYTES {
            self.flush(part);
        } else if self.buffered_bytes > BUFFERED_BYTES {
            for part in 0..self.buffers.len() {
                self.flush(part);
            }
        }
    }

    fn flush(&mut self, part: usize) {
        let block = std::mem::take(&mut self.buffers[part]);
        self.buffered_bytes -= block.len();
        if !block.is_empty() {
            self.blocks.push(&[
                (part as i64).into(),
                (self.blocks.len() as i64).into(),
                block.as_slice().into(),
            ]);
        }
    }

    /// Gives the rows of the parts, each part's together and in order, with the part's position in
    /// `parts`.
    pub fn read(
        &mut self,
        parts: &[usize],
        mut handle: impl FnMut(usize, &[Cell<'_>]) -> Result<()>,
    ) -> Result<()> {
        for part in parts {
            self.flush(*part);
        }
        let wanted: Vec<i64> = parts.iter().map(|part| *part as i64).collect();
        let query = "SELECT rank - 1, block
                     FROM blocks JOIN unnest($1) WITH ORDINALITY wanted (part, rank) USING (part)
                     ORDER BY rank, position";
        let mut cursor = Statement::internal(query)
            .bind(&wanted[..])
            .with("blocks", &self.blocks)
            .cursor();
        let mut has_more = true;
        while has_more {
            let mut blocks = Vec::new();
            has_more = cursor.fetch(|row| {
                let block = row.bytes(1).unwrap_or_default().to_vec();
                blocks.push((row.integer(0) as usize, block));
                Ok(())
            })?;
            for (position, block) in &blocks {
                let mut rest = block.as_slice();
                let mut row = Vec::new();
                while read_row(&mut rest, &mut row).is_some() {
                    handle(*position, &row)?;
                }
            }
        }
        Ok(())
    }
}

fn write_row(row: &[Cell<'_>], buffer: &mut Vec<u8>) {
    for cell in row {
        match *cell {
            Cell::Null => buffer.push(NULL),
            Cell::Integer(value) => {
                buffer.push(INTEGER);
                buffer.extend_from_slice(&value.to_ne_bytes());
            }
            Cell::Text(text) => write_bytes(TEXT, text.as_bytes(), buffer),
            Cell::Bytes(bytes) => write_bytes(BYTES, bytes, buffer),
        }
    }
    buffer.push(END_OF_ROW);
}

fn write_bytes(tag: u8, bytes: &[u8], buffer: &mut Vec<u8>) {
    buffer.push(tag);
    buffer.extend_from_slice(&(bytes.len() as i64).to_ne_bytes());
    buffer.extend_from_slice(bytes);
}

/// `None` at the end of the block.
fn read_row<'a>(rest: &mut &'a [u8], row: &mut Vec<Cell<'a>>) -> Option<()> {
    row.clear();
    loop {
        let cell = match *rest.split_off_first()? {
            END_OF_ROW => return Some(()),
            NULL => Cell::Null,
            INTEGER => Cell::Integer(read_integer(rest)?),
            BYTES => Cell::Bytes(read_bytes(rest)?),
            _ => Cell::Text(str::from_utf8(read_bytes(rest)?).ok()?),
        };
        row.push(cell);
    }
}

fn read_integer(rest: &mut &[u8]) -> Option<i64> {
    let bytes = rest.split_off(..size_of::<i64>())?;
    Some(i64::from_ne_bytes(bytes.try_into().ok()?))
}

fn read_bytes<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = read_integer(rest)? as usize;
    rest.split_off(..length)
}
