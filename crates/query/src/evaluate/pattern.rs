//! XPath's regular expressions, matched in linear time.
//! <https://www.w3.org/TR/xpath-functions-31/#regex-syntax>

use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_common::{interrupt, limits};
use regex::{Regex, RegexBuilder};
use std::cell::RefCell;
use std::rc::Rc;

const KEPT_PATTERNS: usize = 16;
const LONGEST_PATTERN: usize = 100_000;

const NAME_START: &str = r"_:\p{L}\p{Nl}";
const NAME: &str = r"_:.\-\p{L}\p{Nl}\p{Nd}\p{M}\u{B7}";

/// `None` for a pattern that does not compile.
type Compiled = Option<Rc<Regex>>;

struct KeptPattern {
    pattern: String,
    flags: String,
    regex: Compiled,
}

thread_local! {
    /// The most recent last.
    static KEPT: RefCell<Vec<KeptPattern>> = const { RefCell::new(Vec::new()) };
}

/// The pattern in the syntax of the `regex` crate.
fn translate_pattern(pattern: &str, flags: &str) -> Option<String> {
    if flags.contains('q') {
        return Some(regex::escape(pattern));
    }
    let mut out = String::new();
    let mut characters = pattern.chars().peekable();
    let mut class_depth = 0_usize;
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.next()? {
                'i' => out.extend(["[", NAME_START, "]"]),
                'I' => out.extend(["[^", NAME_START, "]"]),
                'c' => out.extend(["[", NAME, "]"]),
                'C' => out.extend(["[^", NAME, "]"]),
                's' => out.push_str(r"[ \t\n\r]"),
                'S' => out.push_str(r"[^ \t\n\r]"),
                other => out.extend(['\\', other]),
            },
            ' ' | '\t' | '\n' | '\r' if class_depth == 0 && flags.contains('x') => {}
            '.' if class_depth == 0 && !flags.contains('s') => out.push_str(r"[^\n\r]"),
            '-' if class_depth > 0 && characters.peek() == Some(&'[') => out.push_str("--"),
            '&' | '~' => out.extend(['\\', character]),
            _ => {
                class_depth = (class_depth + usize::from(character == '['))
                    .saturating_sub(usize::from(character == ']'));
                out.push(character);
            }
        }
    }
    Some(out)
}

fn build(pattern: &str, flags: &str) -> Option<Result<Regex, regex::Error>> {
    if !flags.chars().all(|flag| "smixq".contains(flag)) {
        return None;
    }
    if pattern.len() > LONGEST_PATTERN {
        return Some(Err(regex::Error::CompiledTooBig(LONGEST_PATTERN)));
    }
    let mut builder = RegexBuilder::new(&translate_pattern(pattern, flags)?);
    Some(
        builder
            .case_insensitive(flags.contains('i'))
            .multi_line(flags.contains('m'))
            .dot_matches_new_line(true)
            .build(),
    )
}

fn compile_cached(pattern: &str, flags: &str) -> Compiled {
    KEPT.with_borrow_mut(|kept| {
        let is_same = |known: &&KeptPattern| known.pattern == pattern && known.flags == flags;
        if let Some(known) = kept.iter().rfind(is_same) {
            return known.regex.clone();
        }
        let regex = build(pattern, flags).and_then(Result::ok).map(Rc::new);
        if pattern.len() + flags.len() <= LONGEST_PATTERN {
            kept.drain(..kept.len().saturating_sub(KEPT_PATTERNS - 1));
            kept.push(KeptPattern {
                pattern: pattern.to_owned(),
                flags: flags.to_owned(),
                regex: regex.clone(),
            });
        }
        regex
    })
}

/// A malformed pattern is an error in each solution. One that XPath allows must not pass for that.
pub fn check_supported(pattern: &str, flags: &str) -> Result<()> {
    if compile_cached(pattern, flags).is_some() {
        return Ok(());
    }
    let shown = excerpt(pattern);
    match build(pattern, flags) {
        Some(Err(regex::Error::CompiledTooBig(_))) => Err(Error::limit(format!(
            "the pattern \"{shown}\" is too large"
        ))),
        Some(Err(regex::Error::Syntax(report)))
            if report.contains("not supported") || pattern.contains("{Is") =>
        {
            Err(
                Error::unsupported(format!("the pattern \"{shown}\" is not supported")).with_hint(
                    "Patterns cannot have back-references, look-arounds or Unicode blocks.",
                ),
            )
        }
        _ => Ok(()),
    }
}

pub fn is_match(text: &str, pattern: &str, flags: &str) -> Option<bool> {
    Some(compile_cached(pattern, flags)?.is_match(text))
}

pub fn replace(text: &str, pattern: &str, replacement: &str, flags: &str) -> Option<String> {
    let regex = compile_cached(pattern, flags).filter(|regex| !regex.is_match(""))?;
    let pieces = if flags.contains('q') {
        vec![(replacement.to_owned(), None)]
    } else {
        parse_replacement(replacement, regex.captures_len())?
    };
    let mut out = String::new();
    let mut copied = 0;
    for groups in regex.captures_iter(text) {
        interrupt::check().ok()?;
        let whole = groups.get(0)?;
        out.push_str(&text[copied..whole.start()]);
        copied = whole.end();
        for (fixed, group) in &pieces {
            out.extend([
                fixed.as_str(),
                group
                    .and_then(|group| groups.get(group))
                    .map_or("", |found| found.as_str()),
            ]);
            // The caller refuses a text of this length.
            if out.len() > limits::TERM_BYTES {
                return Some(out);
            }
        }
    }
    Some(out + &text[copied..])
}

/// Each stretch of fixed text, and the group that follows it.
fn parse_replacement(replacement: &str, groups: usize) -> Option<Vec<(String, Option<usize>)>> {
    let mut pieces = Vec::new();
    let mut fixed = String::new();
    let mut characters = replacement.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\\' => fixed.push(characters.next_if(|next| matches!(next, '\\' | '$'))?),
            '$' => {
                let mut group = characters.next()?.to_digit(10)? as usize;
                while let Some(longer) = characters
                    .peek()
                    .and_then(|next| next.to_digit(10))
                    .map(|digit| group * 10 + digit as usize)
                    .filter(|longer| *longer < groups)
                {
                    group = longer;
                    characters.next();
                }
                pieces.push((std::mem::take(&mut fixed), Some(group)));
            }
            _ => fixed.push(character),
        }
    }
    pieces.push((fixed, None));
    Some(pieces)
}
