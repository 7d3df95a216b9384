//! Input that only the backend's thread may read.

use super::spi::Statement;
use std::io::{self, Read};

/// A large object, read with the caller's rights.
pub struct LargeObject {
    oid: u32,
    offset: i64,
}

impl LargeObject {
    pub fn new(oid: u32) -> Self {
        Self { oid, offset: 0 }
    }
}

impl Read for LargeObject {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = i32::try_from(buffer.len()).unwrap_or(i32::MAX);
        let statement = Statement::prepared("SELECT lo_get($1, $2, $3)")
            .bind(self.oid)
            .bind(self.offset)
            .bind(wanted);
        let read = statement
            .fresh()
            .first(|row| row.bytes(0).unwrap_or_default().read(buffer))?
            .unwrap_or(Ok(0))?;
        self.offset += read as i64;
        Ok(read)
    }
}
