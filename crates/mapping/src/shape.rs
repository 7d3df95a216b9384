//! What can be told about a term map's terms without reading a row. Every answer errs on the safe
//! side.

use super::encoding::Encoding;
use super::natural::TypeKind;
use super::term_map::{IfInvalid, Output, Part, Template, TermMap, Value};
use rdb2rdf_rdf::iri;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;

/// A set of ASCII bytes. Bit 0, as no SQL text holds NUL, stands for all bytes beyond ASCII.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Alphabet(u128);

impl Alphabet {
    pub const ANY: Self = Self(u128::MAX);

    const fn of(bytes: &[u8]) -> Self {
        let (mut set, mut index) = (0, 0);
        while index < bytes.len() {
            set |= 1
                << if bytes[index].is_ascii() {
                    bytes[index]
                } else {
                    0
                };
            index += 1;
        }
        Self(set)
    }

    pub fn contains(self, byte: u8) -> bool {
        self.0 & Self::of(&[byte]).0 != 0
    }

    /// Whether the encoding leaves every value of this type as it is.
    pub fn is_unchanged_by(kind: TypeKind, encoding: Encoding) -> bool {
        let plain = Self::of_value(kind, &[]);
        plain != Self::ANY
            && (1..128)
                .filter(|byte| plain.contains(*byte))
                .all(|byte| encoding.keeps(byte.into()))
    }

    /// The bytes that a value of this type can hold, once it is encoded.
    pub fn of_value(kind: TypeKind, encodings: &[Encoding]) -> Self {
        let plain = match kind {
            TypeKind::Integer { .. } => const { Self::of(b"-0123456789") },
            TypeKind::Boolean | TypeKind::Bytea | TypeKind::Uuid => {
                const { Self::of(b"-0123456789ABCDEFabcdeflrstu") }
            }
            TypeKind::Date => const { Self::of(b"-0123456789finty") },
            TypeKind::Numeric | TypeKind::Real | TypeKind::Double => {
                const { Self::of(b"-.0123456789EFINafinty") }
            }
            TypeKind::Time | TypeKind::TimeTz | TypeKind::Timestamp | TypeKind::TimestampTz => {
                const { Self::of(b"+-.:0123456789TZfinty") }
            }
            _ => Self::ANY,
        };
        encodings.iter().fold(plain, |alphabet, encoding| {
            let kept = (0..128_u8).filter(|byte| {
                alphabet.contains(*byte)
                    && encoding.keeps(if *byte == 0 { 'é' } else { char::from(*byte) })
            });
            let kept = kept.fold(0, |set, byte| set | 1 << byte);
            Self(if kept == alphabet.0 {
                kept
            } else {
                kept | Self::of(encoding.marks().as_bytes()).0 | Self::of(b"0123456789ABCDEF").0
            })
        })
    }
}

#[derive(Clone, Copy)]
enum Token {
    Byte(u8),
    /// Any number of these bytes.
    Run(Alphabet),
}

fn tokens(template: &Template) -> Vec<Token> {
    let mut tokens = Vec::new();
    for part in &template.parts {
        match part {
            Part::Text(text) => tokens.extend(text.bytes().map(Token::Byte)),
            Part::Value(value, encodings) => tokens.push(Token::Run(Alphabet::of_value(
                template.type_of(value).kind,
                encodings,
            ))),
        }
    }
    tokens
}

pub fn may_have_scheme(template: &Template) -> bool {
    let first_mark = tokens(template).into_iter().find_map(|token| match token {
        Token::Byte(byte) if byte.is_ascii_alphanumeric() || b"+-.".contains(&byte) => None,
        Token::Byte(byte) => Some(byte == b':'),
        Token::Run(alphabet) => alphabet.contains(b':').then_some(true),
    });
    first_mark.unwrap_or(false)
}

/// True if the values stand after the authority, hold nothing but what a path may, and complete no
/// escape.
pub fn is_always_valid_iri(template: &Template) -> bool {
    let leading = template.leading_text();
    let is_past_authority = leading
        .split_once("://")
        .is_some_and(|(_, rest)| rest.contains(['/', '?', '#']));
    let safe =
        Alphabet::of_value(TypeKind::Text, &[super::encoding::IRI_SAFE]).0 | Alphabet::of(b"+*:").0;
    let mut sample = String::new();
    let are_values_safe = template.parts.iter().all(|part| match part {
        Part::Text(text) => {
            sample.push_str(text);
            true
        }
        Part::Value(value, encodings) => {
            sample.push('x');
            Alphabet::of_value(template.type_of(value).kind, encodings).0 & !safe == 0
        }
    });
    is_past_authority && are_values_safe && iri::is_absolute(&sample)
}

/// Whether the term's text is just what the parts give.
pub fn is_verbatim(template: &Template) -> bool {
    let is_rewritten = matches!(
        template.output,
        Output::Iri { base: Some(_), .. }
            | Output::Iri {
                if_invalid: IfInvalid::Repair,
                ..
            }
    );
    template.translation.is_none() && !is_rewritten
}

/// The values that can be told from the term. None can, if two rows might give one term.
pub fn determined_values(map: &TermMap) -> Vec<&Value> {
    map.template()
        .filter(|template| is_one_to_one(template))
        .into_iter()
        .flat_map(Template::values)
        .collect()
}

/// Whether different values always give different terms.
pub fn is_one_to_one(template: &Template) -> bool {
    let parts = &template.parts;
    let last_value = parts
        .iter()
        .rposition(|part| matches!(part, Part::Value(..)))
        .unwrap_or(0);
    let has_clear_end = |(part, next): (&Part, &Part)| match (part, next) {
        (Part::Text(_), _) => true,
        (Part::Value(value, encodings), Part::Text(separator)) => {
            let alphabet = Alphabet::of_value(value.sql_type.kind, encodings);
            !separator.bytes().all(|byte| alphabet.contains(byte))
        }
        (Part::Value(..), Part::Value(..)) => false,
    };
    is_verbatim(template)
        && !template.is_per_element
        && parts[..last_value]
            .iter()
            .zip(parts.iter().skip(1))
            .all(has_clear_end)
}

/// Whether the map may give a literal with this datatype.
pub fn may_have_datatype(template: &Template, datatype: &str) -> bool {
    match &template.output {
        Output::Iri { .. } | Output::Blank => false,
        Output::Typed { datatype: own, .. } => **own == *datatype,
        Output::Tagged(_) => datatype == rdb2rdf_rdf::vocab::rdf::LANG_STRING.as_str(),
        Output::Natural => template.values().any(|value| {
            let kind = template.type_of(value).kind;
            value.problem.is_some()
                || kind.datatype() == datatype
                || (kind.may_give_string() && datatype == xsd::STRING.as_str())
        }),
    }
}

fn may_have_kind_of(template: &Template, term: Term<'_>) -> bool {
    match (&template.output, term) {
        (Output::Iri { .. }, Term::Iri(_)) | (Output::Blank, Term::Blank(_)) => true,
        (Output::Tagged(own), Term::Tagged(_, language)) => **own == *language,
        (_, Term::Typed(_, datatype)) => may_have_datatype(template, datatype),
        _ => false,
    }
}

/// Whether the two maps may give the same term.
pub fn may_meet(left: &TermMap, right: &TermMap) -> bool {
    match (left, right) {
        (TermMap::Constant(left), TermMap::Constant(right)) => left == right,
        (TermMap::Constant(constant), TermMap::Template(template))
        | (TermMap::Template(template), TermMap::Constant(constant)) => {
            may_give(template, constant.into())
        }
        (TermMap::Template(left), TermMap::Template(right)) => templates_may_meet(left, right),
    }
}

pub fn may_give(template: &Template, term: Term<'_>) -> bool {
    let could_be_text = || {
        term.text().starts_with(template.leading_text())
            && overlap(
                &tokens(template),
                &term.text().bytes().map(Token::Byte).collect::<Vec<_>>(),
            )
    };
    may_have_kind_of(template, term) && (!is_verbatim(template) || could_be_text())
}

pub fn templates_may_meet(left: &Template, right: &Template) -> bool {
    let are_of_a_kind = match (&left.output, &right.output) {
        (Output::Iri { .. }, Output::Iri { .. }) | (Output::Natural, Output::Natural) => true,
        (Output::Typed { datatype, .. }, _) => may_have_datatype(right, datatype),
        (_, Output::Typed { datatype, .. }) => may_have_datatype(left, datatype),
        (left, right) => left == right,
    };
    let could_be_one_text = || {
        let (first, second) = (left.leading_text(), right.leading_text());
        (first.starts_with(second) || second.starts_with(first))
            && (have_one_text(left, right) || overlap(&tokens(left), &tokens(right)))
    };
    are_of_a_kind && (!is_verbatim(left) || !is_verbatim(right) || could_be_one_text())
}

/// Whether the two make terms of a kind from equal text. Their datatypes are not compared.
pub fn have_one_output(left: &Template, right: &Template) -> bool {
    match (&left.output, &right.output) {
        (Output::Natural | Output::Typed { .. }, Output::Natural | Output::Typed { .. }) => true,
        (left, right) => left == right,
    }
}

/// Whether the two have the same text around their values.
pub fn have_one_text(left: &Template, right: &Template) -> bool {
    let is_alike = |pair| {
        matches!(pair, (&Part::Value(..), &Part::Value(..)))
            || matches!(pair, (Part::Text(left), Part::Text(right)) if left == right)
    };
    left.parts.len() == right.parts.len() && left.parts.iter().zip(&right.parts).all(is_alike)
}

/// Whether the two give the same term wherever their values have the same lexical forms.
pub fn have_one_skeleton(left: &Template, right: &Template) -> bool {
    let is_encoded_alike = |pair: (&Part, &Part)| !matches!(pair, (Part::Value(_, left), Part::Value(_, right)) if left != right);
    let has_one_datatype = match (&left.output, &right.output) {
        (Output::Typed { datatype, .. }, _) => may_have_datatype(right, datatype),
        (_, Output::Typed { datatype, .. }) => may_have_datatype(left, datatype),
        _ => true,
    };
    have_one_text(left, right)
        && have_one_output(left, right)
        && has_one_datatype
        && left.parts.iter().zip(&right.parts).all(is_encoded_alike)
}

/// Whether some text fits both patterns: a search through pairs of positions.
fn overlap(left: &[Token], right: &[Token]) -> bool {
    const MOST_STEPS: usize = 10_000;
    let shared = left
        .iter()
        .zip(right)
        .take_while(|pair| matches!(pair, (Token::Byte(one), Token::Byte(other)) if one == other))
        .count();
    let (left, right) = (&left[shared..], &right[shared..]);
    let (mut pending, mut seen) = (vec![(0, 0)], foldhash::HashSet::default());
    while let Some((at_left, at_right)) = pending.pop() {
        let (on_left, on_right) = ((at_left + 1, at_right), (at_left, at_right + 1));
        let next = match (left.get(at_left), right.get(at_right)) {
            (None, None) => return true,
            (Some(Token::Byte(one)), Some(Token::Byte(other))) => {
                [(one == other).then_some((at_left + 1, at_right + 1)), None]
            }
            (Some(Token::Run(run)), Some(Token::Byte(byte))) => {
                [Some(on_left), run.contains(*byte).then_some(on_right)]
            }
            (Some(Token::Byte(byte)), Some(Token::Run(run))) => {
                [Some(on_right), run.contains(*byte).then_some(on_left)]
            }
            (one, other) => [
                matches!(one, Some(Token::Run(_))).then_some(on_left),
                matches!(other, Some(Token::Run(_))).then_some(on_right),
            ],
        };
        pending.extend(next.into_iter().flatten().filter(|pair| seen.insert(*pair)));
        if seen.len() > MOST_STEPS {
            return true;
        }
    }
    false
}
