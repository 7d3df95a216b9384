//! Cuts a text into the values that a template has made it of. Lookups, bound IRIs and the SQL
//! function `rdb2rdf.template_value` all do that here.

use super::encoding::Encoding;
use super::natural::{self, Reading, TypeKind};
use super::shape::Alphabet;
use super::term_map::{Part, Template};

/// A part of a template, as far as cutting needs it.
#[derive(Clone, Copy)]
pub enum Piece<'t> {
    Text(&'t str),
    /// A value that holds only these bytes.
    Value(Alphabet),
}

/// `parts` are the template's own, or those of one of its hints.
pub fn pieces_of<'t>(template: &Template, parts: &'t [Part]) -> Vec<Piece<'t>> {
    let piece = |part: &'t Part| match part {
        Part::Text(text) => Piece::Text(text),
        Part::Value(value, encodings) => {
            Piece::Value(Alphabet::of_value(template.type_of(value).kind, encodings))
        }
    };
    parts.iter().map(piece).collect()
}

/// The pieces of a template that is written with `{}` for each value.
pub fn pieces_of_pattern(pattern: &str) -> Vec<Piece<'_>> {
    let pieces = pattern
        .split("{}")
        .flat_map(|text| [Piece::Value(Alphabet::ANY), Piece::Text(text)]);
    let is_empty = |piece: &Piece<'_>| matches!(piece, Piece::Text(""));
    pieces.skip(1).filter(|piece| !is_empty(piece)).collect()
}

/// There are more ways to try than were allowed.
pub struct TooAmbiguous;

/// Every way to cut the text, each with the text of each value. `{a}-{b}` cuts `x-y-z` in two ways.
pub fn all_cuts<'t>(
    pieces: &[Piece<'_>],
    text: &'t str,
    most_tries: usize,
) -> Result<Vec<Vec<&'t str>>, TooAmbiguous> {
    let mut search = Search {
        tries_left: most_tries,
        values: Vec::new(),
        cuts: Vec::new(),
    };
    search.cut(pieces, text)?;
    Ok(search.cuts)
}

/// The one way to cut the text, for a template whose values cannot hold the text that follows them.
pub fn only_cut<'t>(pieces: &[Piece<'_>], mut text: &'t str) -> Option<Vec<&'t str>> {
    let mut values = Vec::new();
    for (position, piece) in pieces.iter().enumerate() {
        match piece {
            Piece::Text(expected) => text = text.strip_prefix(expected)?,
            Piece::Value(alphabet) => {
                let end = possible_ends(*alphabet, &pieces[position + 1..], text).next()?;
                values.push(&text[..end]);
                text = &text[end..];
            }
        }
    }
    text.is_empty().then_some(values)
}

/// The lexical form that the encodings have made this text of.
pub fn decode(text: &str, encodings: &[Encoding]) -> Option<String> {
    let mut last_first = encodings.iter().rev();
    last_first.try_fold(text.to_owned(), |text, encoding| encoding.decode(&text))
}

/// A value's text as input for its type, if that can be told without the database.
pub fn read_value(text: &str, encodings: &[Encoding], kind: TypeKind) -> Option<String> {
    match natural::read(kind, &decode(text, encodings)?) {
        Reading::Value(input) => Some(input),
        Reading::Impossible | Reading::Unknown => None,
    }
}

/// Where a value at the start of the text may end, earliest first.
fn possible_ends<'s>(
    alphabet: Alphabet,
    following: &[Piece<'s>],
    text: &'s str,
) -> impl Iterator<Item = usize> + use<'s> {
    let (ends, next) = match following {
        [] => (text.len()..=text.len(), ""),
        [Piece::Text(last)] => {
            let end = text.len().saturating_sub(last.len());
            (end..=end, *last)
        }
        [next, ..] => {
            let longest = text
                .bytes()
                .take_while(|byte| alphabet.contains(*byte))
                .count();
            match next {
                Piece::Text(next) => (0..=longest, *next),
                Piece::Value(_) => (0..=longest, ""),
            }
        }
    };
    ends.filter(move |end| {
        text.get(*end..)
            .is_some_and(|after| after.starts_with(next))
    })
}

struct Search<'t> {
    tries_left: usize,
    /// Those that have been cut off so far.
    values: Vec<&'t str>,
    cuts: Vec<Vec<&'t str>>,
}

impl<'t> Search<'t> {
    fn cut(&mut self, pieces: &[Piece<'_>], text: &'t str) -> Result<(), TooAmbiguous> {
        match pieces {
            [] if text.is_empty() => self.cuts.push(self.values.clone()),
            [] => {}
            [Piece::Text(expected), following @ ..] => {
                if let Some(rest) = text.strip_prefix(expected) {
                    self.cut(following, rest)?;
                }
            }
            [Piece::Value(alphabet), following @ ..] => {
                for end in possible_ends(*alphabet, following, text) {
                    self.tries_left = self.tries_left.checked_sub(1).ok_or(TooAmbiguous)?;
                    self.values.push(&text[..end]);
                    self.cut(following, &text[end..])?;
                    self.values.pop();
                }
            }
        }
        Ok(())
    }
}
