//! The terms of a world, as queries see them.

use rdb2rdf_tests::Database;

/// What a property's objects or a variable's values are sure to be.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Node,
    Integer,
    Number,
    Text,
    Tagged,
    Boolean,
    Date,
    Any,
}

impl Kind {
    /// Goes by the local name, so that it also holds for the properties of a mapped schema.
    pub fn of_property(property: &str) -> Self {
        match property
            .trim_end_matches('>')
            .rsplit([':', '#'])
            .next()
            .unwrap()
        {
            "link" | "knows" | "type" => Self::Node,
            "size" | "total" => Self::Integer,
            "price" | "weight" => Self::Number,
            "name" | "code" => Self::Text,
            "label" => Self::Tagged,
            "flag" => Self::Boolean,
            "day" => Self::Date,
            name if name.starts_with("ref-") => Self::Node,
            _ => Self::Any,
        }
    }

    /// Terms that read the same in Turtle and SPARQL.
    pub fn constants(self) -> &'static [&'static str] {
        match self {
            Self::Node => &[
                "<http://e/item/1>",
                "<http://e/item/2>",
                "<http://e/item/01>",
                "<http://e/item/1-2>",
                ":A",
            ],
            Self::Integer => &["0", "1", "2", "3", "-1"],
            Self::Number => &["1", "2", "1.5", "2.0", "-0.25", "1.5E0", "2.0E0"],
            Self::Text => &["'a'", "'ab'", "'a '", "'B'", "'1'", "''", "'é'"],
            Self::Tagged => &["'a'@en", "'a'@de", "'ab'@en", "'a'"],
            Self::Boolean => &["true", "false"],
            Self::Date => &[
                "'2020-01-01'^^xsd:date",
                "'2020-02-29'^^xsd:date",
                "'2001-01-01'^^xsd:date",
            ],
            Self::Any => &[
                "1",
                "1.5",
                "'a'",
                "'1'",
                "'a'@en",
                "true",
                "<http://e/item/1>",
            ],
        }
    }
}

/// A triple of the world, with its terms as SPARQL writes them.
pub struct Fact {
    pub subject: String,
    pub property: String,
    pub object: String,
    pub graph: Option<String>,
}

pub fn facts(db: &mut Database) -> Vec<Fact> {
    // Labels of blank nodes may differ between runs, so they only break ties.
    let sql = "SELECT subject, predicate, object, datatype, language, graph FROM rdf_triples t
               ORDER BY regexp_replace(t::text, '_:[^,]*', '_:', 'g') COLLATE \"C\", t::text COLLATE \"C\"";
    let fact = |row: &String| {
        let [subject, property, object, datatype, language, graph] =
            row.split('|').collect::<Vec<_>>()[..]
        else {
            panic!("not a triple: {row}")
        };
        let object = match (datatype.rsplit('#').next().unwrap(), language) {
            ("", _) => node(object),
            ("string", _) => format!("\"{object}\""),
            (datatype, "") => format!("\"{object}\"^^xsd:{datatype}"),
            _ => format!("\"{object}\"@{language}"),
        };
        let graph = (!graph.is_empty()).then(|| node(graph));
        Fact {
            subject: node(subject),
            property: node(property),
            object,
            graph,
        }
    };
    db.rows(sql).iter().map(fact).collect()
}

fn node(name: &str) -> String {
    match name.strip_prefix("http://e/") {
        Some(local) if local.chars().all(|letter| letter.is_ascii_alphanumeric()) => {
            format!(":{local}")
        }
        _ if name.starts_with("_:") => name.to_owned(),
        _ => format!("<{name}>").replace(
            "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>",
            "rdf:type",
        ),
    }
}
