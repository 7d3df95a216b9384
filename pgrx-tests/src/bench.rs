//! What the benchmarks share.

use crate::Database;
use postgres::SimpleQueryMessage;
use std::time::Instant;

pub const SETTINGS: &str =
    "shared_buffers = 2GB\nmaintenance_work_mem = 512MB\nwork_mem = 64MB\nmax_wal_size = 8GB";

/// In seconds.
pub fn timed(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

pub fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures: Vec<f64> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// Each value as text, which is empty for NULL.
pub type Rows = Vec<Vec<String>>;

/// The seconds until the client has all of a statement's rows, and those rows.
pub fn fetch(db: &mut Database<'_>, sql: &str) -> Result<(f64, Rows), String> {
    let start = Instant::now();
    let reply = db.client.simple_query(sql);
    let seconds = start.elapsed().as_secs_f64();
    let messages = reply.map_err(|error| {
        error
            .as_db_error()
            .map_or_else(|| error.to_string(), ToString::to_string)
    })?;
    let rows = messages.iter().filter_map(|message| match message {
        SimpleQueryMessage::Row(row) => Some(
            (0..row.len())
                .map(|column| row.get(column).unwrap_or_default().to_owned())
                .collect(),
        ),
        _ => None,
    });
    Ok((seconds, rows.collect()))
}
