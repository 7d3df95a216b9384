//! The one error type: a SQLSTATE, a message that says what and where, and a hint that says what to
//! do.

use std::fmt::{self, Display};
use std::io;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A five-character code from <https://www.postgresql.org/docs/current/errcodes-appendix.html>.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SqlState(pub [u8; 5]);

impl SqlState {
    pub const BAD_RDF: Self = Self(*b"22P02");
    pub const BAD_QUERY: Self = Self(*b"42601");
    pub const BAD_ARGUMENT: Self = Self(*b"22023");
    pub const BAD_VALUE: Self = Self(*b"22000");
    pub const LIMIT: Self = Self(*b"54000");
    pub const UNSUPPORTED: Self = Self(*b"0A000");
    pub const SERIALIZATION_FAILURE: Self = Self(*b"40001");
    pub const CANCELED: Self = Self(*b"57014");
    pub const CONNECTION_FAILURE: Self = Self(*b"08006");
    pub const DEPENDENT_OBJECTS: Self = Self(*b"2BP01");
    pub const DUPLICATE_TABLE: Self = Self(*b"42P07");
    pub const DUPLICATE_COLUMN: Self = Self(*b"42701");
    pub const NOT_ALLOWED: Self = Self(*b"42501");
    pub const UNDEFINED_COLUMN: Self = Self(*b"42703");
    pub const UNDEFINED_FILE: Self = Self(*b"58P01");
    pub const UNDEFINED_FUNCTION: Self = Self(*b"42883");
    pub const UNDEFINED_OBJECT: Self = Self(*b"42704");
    pub const UNDEFINED_SCHEMA: Self = Self(*b"3F000");
    pub const UNDEFINED_TABLE: Self = Self(*b"42P01");
    pub const WRONG_OBJECT_TYPE: Self = Self(*b"42809");
    pub const WRONG_STATE: Self = Self(*b"55000");
    pub const DAMAGED: Self = Self(*b"XX001");
    pub const BAD_NAME: Self = Self(*b"42602");
    pub const AMBIGUOUS_COLUMN: Self = Self(*b"42702");
    pub const DUPLICATE_OBJECT: Self = Self(*b"42710");
    pub const BAD_TABLE_DEFINITION: Self = Self(*b"42P16");
    pub const DISK_FULL: Self = Self(*b"53100");
    pub const IO: Self = Self(*b"58030");
    pub const INTERNAL: Self = Self(*b"XX000");
}

/// Boxed, so that a `Result` stays small on the paths that run for each triple.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Box<Report>);

#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub state: SqlState,
    pub message: String,
    pub detail: Option<String>,
    pub hint: Option<String>,
}

impl Error {
    pub fn new(state: SqlState, message: impl Into<String>) -> Self {
        Self(Box::new(Report {
            state,
            message: message.into(),
            detail: None,
            hint: None,
        }))
    }

    pub fn bad_rdf(message: impl Into<String>) -> Self {
        Self::new(SqlState::BAD_RDF, message)
    }

    pub fn bad_query(message: impl Into<String>) -> Self {
        Self::new(SqlState::BAD_QUERY, message)
    }

    pub fn bad_argument(message: impl Into<String>) -> Self {
        Self::new(SqlState::BAD_ARGUMENT, message)
    }

    pub fn bad_value(message: impl Into<String>) -> Self {
        Self::new(SqlState::BAD_VALUE, message)
    }

    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(SqlState::LIMIT, message)
    }

    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::new(SqlState::UNSUPPORTED, message)
    }

    pub fn internal(message: impl Into<String>) -> Self {
        Self::new(SqlState::INTERNAL, message)
    }

    /// A failed file operation, with the SQLSTATE that PostgreSQL gives the same failure.
    pub fn file(action: &str, path: impl Display, cause: &io::Error) -> Self {
        let state = match cause.kind() {
            io::ErrorKind::NotFound => SqlState::UNDEFINED_FILE,
            io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
                SqlState::NOT_ALLOWED
            }
            io::ErrorKind::IsADirectory | io::ErrorKind::NotADirectory => {
                SqlState::WRONG_OBJECT_TYPE
            }
            io::ErrorKind::StorageFull => SqlState::DISK_FULL,
            _ => SqlState::IO,
        };
        Self::new(
            state,
            format!("could not {action} file \"{path}\": {cause}"),
        )
    }

    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    pub fn with_detail(mut self, detail: impl Into<String>) -> Self {
        self.0.detail = Some(detail.into());
        self
    }

    pub fn with_state(mut self, state: SqlState) -> Self {
        self.0.state = state;
        self
    }

    /// Offers the candidate that `given` is most likely a misspelling of, in place of any other
    /// hint.
    pub fn with_near_miss<S: AsRef<str>>(
        self,
        given: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        match near_miss(given, candidates) {
            Some(candidate) => self.with_hint(format!("Did you mean \"{}\"?", candidate.as_ref())),
            None => self,
        }
    }

    /// Says where the error arose, before what it is.
    pub fn at(mut self, place: impl Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }
}

fn near_miss<S: AsRef<str>>(given: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    const LONGEST_COMPARED: usize = 500;
    if given.len() > LONGEST_COMPARED {
        return None;
    }
    let given = given.to_lowercase();
    let tolerance = given.chars().count().div_ceil(3).min(4);
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().len() <= LONGEST_COMPARED)
        .map(|candidate| {
            (
                strsim::osa_distance(&given, &candidate.as_ref().to_lowercase()),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// Reads an argument that is one of a few words, in any letter case.
pub fn choose<T: Copy>(argument: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(given.trim()));
    found.map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        let all = format!("Use one of: {}.", names.join(", "));
        let hint = match near_miss(given, &names) {
            Some(name) => format!("Did you mean \"{name}\"? {all}"),
            None => all,
        };
        Error::bad_argument(format!("unknown {argument} \"{}\"", excerpt(given))).with_hint(hint)
    })
}

/// `1 row`, `2 rows`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Users' text as it appears in a message: on one line, and short.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 300;
    let mut shown = String::new();
    for (count, character) in text.chars().enumerate() {
        if count == LONGEST {
            shown.push('…');
            break;
        }
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

impl std::ops::Deref for Error {
    type Target = Report;

    fn deref(&self) -> &Report {
        &self.0
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Lets an error travel whole through other crates' readers.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        io::Error::other(error)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let mut cause = &error;
        while let Some(inner) = cause.get_ref() {
            if let Some(ours) = inner.downcast_ref::<Error>() {
                return ours.clone();
            }
            let shared = inner
                .downcast_ref::<std::sync::Arc<io::Error>>()
                .map(|shared| &**shared);
            let Some(wrapped) = shared.or_else(|| inner.downcast_ref()) else {
                break;
            };
            cause = wrapped;
        }
        Self::new(SqlState::IO, error.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_is_offered_only_when_it_is_near() {
        assert_eq!(near_miss("turtel", ["trig", "turtle"]), Some("turtle"));
        assert_eq!(near_miss("csv", ["trig", "turtle"]), None);
    }

    #[test]
    fn an_error_survives_a_trip_through_io() {
        let error = Error::limit("too deep").with_hint("Nest less.");
        let wrapped = io::Error::other(io::Error::from(error.clone()));
        assert_eq!(Error::from(wrapped), error);
    }

    #[test]
    fn an_excerpt_is_short_and_holds_no_control_character() {
        assert_eq!(excerpt("a\0\nb"), "a\\u{0}\\nb");
        assert_eq!(excerpt(&"é".repeat(1000)).chars().count(), 301);
    }
}
