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
}

impl<'a> Cell<'a> {
    pub fn integer(self) -> i64 {
        if let Self::Integer(value) = self {
            value
        } else {
            0
        }
    }

    pub fn text(self) -> &'a str {
        if let Self::Text(value) = self {
            value
        } else {
            ""
        }
    }

    pub fn value(self) -> Value<'a> {
        match self {
            Self::Null => Value::Null(Type::Text),
            Self::Integer(value) => value.into(),
            Self::Text(value) => value.into(),
        }
    }
}

impl<'a> From<Option<&'a str>> for Cell<'a> {
    fn from(text: Option<&'a str>) -> Self {
        text.map_or(Self::Null, Self::Text)
    }
}

const NULL: u8 = 0;
const INTEGER: u8 = 1;
const TEXT: u8 = 2;
const END_OF_ROW: u8 = 3;

pub struct Staging {
    buffers: Vec<Vec<u8>>,
    rows: Vec<u64>,
    buffered: usize,
    blocks: Rc<Spool>,
}

impl Staging {
    pub fn new() -> Self {
        Self {
            buffers: Vec::new(),
            rows: Vec::new(),
            buffered: 0,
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
        self.rows.push(0);
        self.buffers.len() - 1
    }

    pub fn rows(&self, part: usize) -> u64 {
        self.rows[part]
    }

    pub fn push(&mut self, part: usize, row: &[Cell<'_>]) {
        self.rows[part] += 1;
        let buffer = &mut self.buffers[part];
        let before = buffer.len();
        for cell in row {
            let (tag, number, text) = match *cell {
                Cell::Null => {
                    buffer.push(NULL);
                    continue;
                }
                Cell::Integer(value) => (INTEGER, value, ""),
                Cell::Text(text) => (TEXT, text.len() as i64, text),
            };
            buffer.push(tag);
            buffer.extend_from_slice(&number.to_ne_bytes());
            buffer.extend_from_slice(text.as_bytes());
        }
        buffer.push(END_OF_ROW);
        self.buffered += buffer.len() - before;
        if buffer.len() > BLOCK_BYTES {
            self.flush(part);
        } else if self.buffered > BUFFERED_BYTES {
            (0..self.buffers.len()).for_each(|part| self.flush(part));
        }
    }

    fn flush(&mut self, part: usize) {
        let block = std::mem::take(&mut self.buffers[part]);
        self.buffered -= block.len();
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
        parts.iter().for_each(|part| self.flush(*part));
        let wanted: Vec<i64> = parts.iter().map(|part| *part as i64).collect();
        let query = "SELECT rank - 1, block FROM blocks JOIN unnest($1) WITH ORDINALITY wanted (part, rank) USING (part) ORDER BY rank, position";
        let (mut cursor, mut has_more) = (
            Statement::internal(query)
                .bind(&wanted[..])
                .with("blocks", &self.blocks)
                .cursor(),
            true,
        );
        while has_more {
            let mut blocks = Vec::new();
            has_more = cursor.fetch(|row| {
                blocks.push((
                    row.integer(0) as usize,
                    row.bytes(1).unwrap_or_default().to_vec(),
                ));
                Ok(())
            })?;
            for (position, block) in &blocks {
                let (mut rest, mut row) = (block.as_slice(), Vec::new());
                while read_row(&mut rest, &mut row).is_some() {
                    handle(*position, &row)?;
                }
            }
        }
        Ok(())
    }
}

fn read_row<'a>(rest: &mut &'a [u8], row: &mut Vec<Cell<'a>>) -> Option<()> {
    row.clear();
    loop {
        match *rest.split_off_first()? {
            END_OF_ROW => return Some(()),
            NULL => row.push(Cell::Null),
            tag => {
                let number = i64::from_ne_bytes(rest.split_off(..8)?.try_into().ok()?);
                row.push(if tag == INTEGER {
                    Cell::Integer(number)
                } else {
                    Cell::Text(str::from_utf8(rest.split_off(..number as usize)?).ok()?)
                });
            }
        }
    }
}
