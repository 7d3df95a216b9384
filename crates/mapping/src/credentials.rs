//! D2RQ's connection settings. They are never stored, whatever the document's language.

use crate::d2rq::VOCABULARY;
use rdb2rdf_rdf::term::Quad;

pub const PASSWORD_WARNING: &str = "the mapping holds a password, which is not needed and has not \
    been stored: take it out of the file";

/// User names, passwords, connection strings, and driver properties, which may be any of these.
pub fn is_credential(predicate: &str) -> bool {
    let is_secret = |name: &str| {
        matches!(name, "username" | "password" | "odbcDSN") || name.starts_with("jdbc")
    };
    predicate
        .strip_prefix(VOCABULARY.namespace)
        .is_some_and(is_secret)
        || predicate.starts_with("http://d2rq.org/terms/jdbc/")
}

pub fn is_password(credential: Quad<'_>) -> bool {
    let value = credential.object.text().to_lowercase();
    let is_password_property = credential.predicate.ends_with("password") && !value.is_empty();
    let has_password_setting = value.contains("password=") || value.contains("pwd=");
    // As in `jdbc:postgresql://ann:secret@host/db`.
    let has_password_in_url = value
        .split_once("://")
        .and_then(|(_, rest)| rest.split('/').next()?.rsplit_once('@'))
        .is_some_and(|(user, _)| user.contains(':'));
    is_password_property || has_password_setting || has_password_in_url
}

/// Looks at the document's text, since a credential that has been commented out is in no triple.
pub fn may_be_in(text: &str) -> bool {
    let signs = [
        ":password",
        "#password",
        ":username",
        "#username",
        "jdbc",
        "odbcDSN",
    ];
    signs.iter().any(|sign| text.contains(sign))
}
