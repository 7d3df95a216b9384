//! The seven formats, by name, file extension and media type.

use rdb2rdf_common::error::{Error, Result, choose};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Turtle,
    NTriples,
    NQuads,
    TriG,
    N3,
    RdfXml,
    JsonLd,
}

const NAMES: [(&str, Format); 7] = [
    ("turtle", Format::Turtle),
    ("ntriples", Format::NTriples),
    ("nquads", Format::NQuads),
    ("trig", Format::TriG),
    ("n3", Format::N3),
    ("rdfxml", Format::RdfXml),
    ("jsonld", Format::JsonLd),
];

/// The `Accept` header of a download. Streaming formats come first.
pub const ACCEPTED_MEDIA_TYPES: &str = "text/turtle, application/n-triples, application/n-quads, \
    application/trig, application/rdf+xml;q=0.9, application/ld+json;q=0.8, \
    text/n3;q=0.7, */*;q=0.1";

impl Format {
    /// Reads a `format` argument: a name, an extension or a media type, in any letter case.
    pub fn parse(given: &str) -> Result<Self> {
        let lower = given.trim().to_lowercase();
        let word = Compression::split(&lower).0.trim_start_matches('.');
        match word {
            "trix" | "application/trix" | "application/trix+xml" => Err(refuse_trix()),
            "rdfa" | "html" | "xhtml" | "text/html" | "application/xhtml+xml" => Err(refuse_rdfa()),
            "application/xml" | "text/xml" => Ok(Self::RdfXml),
            "application/json" => Ok(Self::JsonLd),
            "text/plain" => Ok(Self::NTriples),
            _ => Self::from_media_type(word)
                .or_else(|| Self::from_extension(&word.replace(['-', '/', '_', ' '], "")))
                .map_or_else(|| choose("format", given, &NAMES), Ok),
        }
    }

    /// The format that a file's or URL's name suggests, past any compression suffix.
    pub fn from_path(path: &str) -> Option<Self> {
        let lower = path.to_lowercase();
        Self::from_extension(Compression::split(&lower).0.rsplit_once('.')?.1)
    }

    /// Generic types such as `text/plain` say nothing: servers give them to any file.
    pub fn from_media_type(media_type: &str) -> Option<Self> {
        Some(
            match media_type.split(';').next()?.trim().to_lowercase().as_str() {
                "text/turtle" | "application/turtle" | "application/x-turtle" => Self::Turtle,
                "application/n-triples" => Self::NTriples,
                "application/n-quads" | "text/x-nquads" | "text/nquads" => Self::NQuads,
                "application/trig" | "application/x-trig" => Self::TriG,
                "text/n3" | "text/rdf+n3" => Self::N3,
                "application/rdf+xml" => Self::RdfXml,
                "application/ld+json" => Self::JsonLd,
                _ => return None,
            },
        )
    }

    fn from_extension(extension: &str) -> Option<Self> {
        Some(match extension {
            "ttl" => Self::Turtle,
            "nt" => Self::NTriples,
            "nq" => Self::NQuads,
            "rdf" | "rdfs" | "owl" | "xml" => Self::RdfXml,
            "json" => Self::JsonLd,
            _ => NAMES.iter().find(|(name, _)| *name == extension)?.1,
        })
    }

    pub fn holds_named_graphs(self) -> bool {
        matches!(self, Self::NQuads | Self::TriG | Self::JsonLd)
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Turtle => "Turtle",
            Self::NTriples => "N-Triples",
            Self::NQuads => "N-Quads",
            Self::TriG => "TriG",
            Self::N3 => "N3",
            Self::RdfXml => "RDF/XML",
            Self::JsonLd => "JSON-LD",
        }
    }
}

pub fn refuse_trix() -> Error {
    Error::unsupported("TriX is not supported")
        .with_hint("Convert it to TriG or N-Quads, for example with Apache Jena's riot.")
}

pub fn refuse_rdfa() -> Error {
    Error::unsupported("RDFa in HTML is not supported")
        .with_hint("Extract the triples as Turtle first, for example with Raptor's rapper.")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Bzip2,
    Zstd,
}

impl Compression {
    /// Splits a lower-case name into what comes before a compression suffix, and that compression.
    pub fn split(name: &str) -> (&str, Option<Self>) {
        match name.rsplit_once('.') {
            Some((stem, "gz" | "gzip")) => (stem, Some(Self::Gzip)),
            Some((stem, "bz2" | "bzip2")) => (stem, Some(Self::Bzip2)),
            Some((stem, "zst" | "zstd")) => (stem, Some(Self::Zstd)),
            _ => (name, None),
        }
    }

    pub fn from_magic(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Some(Self::Bzip2),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rdb2rdf_common::error::SqlState;

    #[test]
    fn a_format_goes_by_many_names() {
        for name in ["Turtle", "TTL", ".ttl", "text/turtle; charset=utf-8"] {
            assert_eq!(Format::parse(name), Ok(Format::Turtle), "{name}");
        }
        assert_eq!(Format::parse("N-Triples"), Ok(Format::NTriples));
        assert_eq!(Format::parse("RDF/XML"), Ok(Format::RdfXml));
        assert_eq!(Format::from_path("/a.b/DUMP.NQ.GZ"), Some(Format::NQuads));
        assert_eq!(Format::from_path("dump.gz"), None);
    }

    #[test]
    fn other_names_are_refused_by_kind() {
        assert_eq!(
            Format::parse("TriX").unwrap_err().state,
            SqlState::UNSUPPORTED
        );
        let misspelt = Format::parse("turtel").unwrap_err();
        assert_eq!(misspelt.state, SqlState::BAD_ARGUMENT);
        assert!(
            misspelt
                .hint
                .as_ref()
                .unwrap()
                .starts_with("Did you mean \"turtle\"?")
        );
    }
}
