//! The Markdown table, a line at a time. A ratio is our figure over the other side's, so under 1 is
//! in our favour.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

static FAILED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy)]
pub enum Target {
    Ratio(f64),
    /// No slower than the other side, unless we take no more than these seconds.
    NoSlowerAbove(f64),
}

pub fn heading() {
    println!(
        "| work | rdb2rdf | other side | ratio | target | result |\n|---|--:|--:|--:|---|---|"
    );
}

fn line(title: &str, [ours, theirs]: [String; 2], ratio: f64, target: &str, met: bool) {
    let result = if met { "met" } else { "**missed**" };
    println!("| {title} | {ours} | {theirs} | {ratio:.3} | {target} | {result} |");
}

fn duration(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{seconds:.2} s"),
        0.001.. => format!("{:.1} ms", seconds * 1e3),
        _ => format!("{:.2} µs", seconds * 1e6),
    }
}

pub fn times(title: &str, [ours, theirs]: [f64; 2], target: Target) {
    let (wanted, met) = match target {
        Target::Ratio(most) => (format!("≤ {most}"), ours <= most * theirs),
        Target::NoSlowerAbove(floor) => (
            format!("≤ 1, or ≤ {}", duration(floor)),
            ours <= theirs.max(floor),
        ),
    };
    line(
        title,
        [ours, theirs].map(duration),
        ours / theirs,
        &wanted,
        met,
    );
}

/// A row whose target is a limit on our own figure.
pub fn amounts(title: &str, [ours, theirs]: [f64; 2], unit: &str, most: f64) {
    let shown = [ours, theirs].map(|amount| format!("{amount:.1} {unit}"));
    line(
        title,
        shown,
        ours / theirs,
        &format!("≤ {most} {unit}"),
        ours <= most,
    );
}

/// The query with the highest ratio.
pub fn worst(queries: impl IntoIterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    queries
        .into_iter()
        .max_by(|one, other| (one[0] / one[1]).total_cmp(&(other[0] / other[1])))
}

pub fn totals(queries: &[[f64; 2]]) -> [f64; 2] {
    [0, 1].map(|side| queries.iter().map(|seconds| seconds[side]).sum())
}

pub fn failure(title: &str, fault: &str) {
    FAILED.store(true, Ordering::Relaxed);
    println!(
        "| {title} | | | | | **failed**: {:.400} |",
        fault.replace('\n', " ").replace('|', "\\|")
    );
}

pub fn exit_code() -> ExitCode {
    if FAILED.load(Ordering::Relaxed) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    }
}
