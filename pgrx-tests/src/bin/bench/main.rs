//! Measures the extension beside a peer or a baseline, and prints the table of `docs/speed.md`.
//!
//! The two sides alternate, each figure is a median, and a time counts only if both sides give the
//! same answer. These variables narrow a run:
//!
//! - `ROWS="load tpch"` picks groups of rows.
//! - `QUERIES="02 09"` picks queries within `lubm`, `tpch` and `npd`.
//! - `ROUNDS=1` measures once instead of three times.
//! - `SMALL=1` uses a fraction of the data, to try the benchmark itself. Its figures say little.
//!
//! The run fails on an error or a wrong answer, but not on a missed target.

mod compact;
mod context;
mod export;
mod growth;
mod load;
mod lookup;
mod lubm;
mod npd;
mod peers;
mod report;
mod tables;
mod tpch;

use context::{Bench, words_in};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

type Group = fn(&Bench);

const GROUPS: [(&str, Group); 9] = [
    ("load", load::run),
    ("tables", tables::run),
    ("compact", compact::run),
    ("lubm", lubm::run),
    ("export", export::run),
    ("tpch", tpch::run),
    ("lookup", lookup::run),
    ("npd", npd::run),
    ("growth", growth::run),
];

fn main() -> ExitCode {
    let (wanted, names) = (words_in("ROWS"), GROUPS.map(|(name, _)| name));
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!(
            "ROWS has \"{unknown}\", but the groups are: {}",
            names.join(" ")
        );
        return ExitCode::FAILURE;
    }
    report::heading();
    for (name, run) in GROUPS
        .into_iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.contains(&name.to_string()))
    {
        // Each group has a new server, so that none pays for the vacuums and checkpoints of
        // another.
        if catch_unwind(AssertUnwindSafe(|| run(&Bench::start()))).is_err() {
            report::failure(name, "see the message above");
        }
    }
    report::exit_code()
}
