//! Solutions, booleans and graphs as rows, compared up to the labels of their blank nodes.

use super::suite::{node, objects, plain};
use crate::w3c::object;
use oxrdf::{Graph, NamedNodeRef, Quad, TermRef, vocab::rdf};
use oxrdfio::{RdfFormat, RdfParser};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;

/// Each bound variable's term, as N-Triples writes it.
type Row = BTreeMap<String, String>;

#[derive(Default)]
pub struct Answer {
    variables: BTreeSet<String>,
    rows: Vec<Row>,
}

impl Answer {
    pub fn parse(document: &str, format: &str) -> Result<Self, String> {
        let parsed = match format {
            "csv" => Ok(Self::of_csv(document)),
            "ntriples" | "nquads" => {
                let quads = RdfParser::from_format(RdfFormat::NQuads).for_slice(document);
                quads
                    .collect::<Result<Vec<_>, _>>()
                    .map(Self::of_quads)
                    .map_err(Box::from)
            }
            _ => Self::of_results(
                document,
                QueryResultsFormat::from_extension(format).unwrap(),
            ),
        };
        parsed.map_err(|error| format!("bad {format}: {error}"))
    }

    pub fn of_quads(quads: impl IntoIterator<Item = Quad>) -> Self {
        let row = |Quad {
                       subject,
                       predicate,
                       object,
                       graph_name,
                   }| {
            let terms = [
                subject.to_string(),
                predicate.to_string(),
                object.to_string(),
                graph_name.to_string(),
            ];
            ["s", "p", "o", "g"]
                .map(str::to_owned)
                .into_iter()
                .zip(terms)
                .collect()
        };
        Self {
            rows: quads.into_iter().map(row).collect(),
            ..Self::default()
        }
    }

    /// Nothing if the graph does not describe a result set.
    pub fn of_result_set(graph: &Graph) -> Option<Self> {
        let class =
            NamedNodeRef::new("http://www.w3.org/2001/sw/DataAccess/tests/result-set#ResultSet")
                .unwrap();
        let set = TermRef::from(graph.subject_for_predicate_object(rdf::TYPE, class)?);
        let field = |subject, name| object(graph, node(subject), name);
        if let Some(boolean) = field(set, "boolean") {
            return Some(Self::of_boolean(plain(boolean).parse().unwrap()));
        }
        let mut solutions = objects(graph, set, "solution");
        solutions.sort_by_key(|solution| {
            field(*solution, "index").map(|index| plain(index).parse::<u32>().unwrap())
        });
        let cell = |binding| {
            (
                plain(field(binding, "variable").unwrap()),
                field(binding, "value").unwrap().to_string(),
            )
        };
        let row = |solution| {
            objects(graph, solution, "binding")
                .into_iter()
                .map(cell)
                .collect()
        };
        let variables = objects(graph, set, "resultVariable")
            .into_iter()
            .map(plain)
            .collect();
        Some(Self {
            variables,
            rows: solutions.into_iter().map(row).collect(),
        })
    }

    fn of_boolean(boolean: bool) -> Self {
        Self {
            rows: vec![Row::from([("ASK".to_owned(), boolean.to_string())])],
            ..Self::default()
        }
    }

    fn of_results(document: &str, format: QueryResultsFormat) -> Result<Self, Box<dyn Error>> {
        let solutions = match QueryResultsParser::from_format(format).for_slice(document)? {
            SliceQueryResultsParserOutput::Boolean(boolean) => {
                return Ok(Self::of_boolean(boolean));
            }
            SliceQueryResultsParserOutput::Solutions(solutions) => solutions,
        };
        let variables = solutions
            .variables()
            .iter()
            .map(|variable| variable.as_str().to_owned())
            .collect();
        let mut rows = Vec::new();
        for solution in solutions {
            rows.push(
                solution?
                    .iter()
                    .map(|(name, term)| (name.as_str().to_owned(), term.to_string()))
                    .collect(),
            );
        }
        Ok(Self { variables, rows })
    }

    /// No field in the suite holds a line break or a quotation mark.
    fn of_csv(document: &str) -> Self {
        let mut records = document.lines().map(|line| {
            let mut is_quoted = false;
            let fields = line.split(|character| {
                is_quoted ^= character == '"';
                character == ',' && !is_quoted
            });
            fields
                .map(|field| field.trim_matches('"').to_owned())
                .collect::<Vec<_>>()
        });
        let header = records.next().unwrap_or_default();
        let rows = records
            .map(|record| header.iter().cloned().zip(record).collect())
            .collect();
        Self {
            variables: header.into_iter().collect(),
            rows,
        }
    }

    /// `order` has the variables of ORDER BY. With `is_lax`, a row may come less often than
    /// expected, but must come.
    pub fn compare(
        &self,
        expected: &Self,
        order: Option<&[String]>,
        is_lax: bool,
    ) -> Result<(), String> {
        if self.variables != expected.variables {
            return Err(format!(
                "variables {:?}, expected {:?}",
                self.variables, expected.variables
            ));
        }
        let compare_as = |form: fn(&str) -> String| {
            let [got, wanted] = [self, expected].map(|answer| {
                let row = |row: &Row| {
                    row.iter()
                        .map(|(name, term)| (name.clone(), form(term)))
                        .collect()
                };
                let mut rows: Vec<Row> = answer.rows.iter().map(row).collect();
                order
                    .into_iter()
                    .for_each(|keys| rank(&mut rows, keys, &answer.variables));
                rows
            });
            if is_lax && surplus(&got, &wanted).is_empty() {
                let [got, wanted] =
                    [got, wanted].map(|rows| Vec::from_iter(BTreeSet::from_iter(rows)));
                return same_rows(&got, &wanted);
            }
            same_rows(&got, &wanted)
        };
        // The suite is inconsistent about the lexical forms of computed numbers, such as "2" and
        // "2.0".
        compare_as(str::to_owned).or_else(|_| compare_as(by_value))
    }
}

/// Gives numbers of one datatype and value the same form.
fn by_value(term: &str) -> String {
    let Some((lexical, datatype)) = term.split_once("^^<http://www.w3.org/2001/XMLSchema#") else {
        return term.to_owned();
    };
    let lexical = lexical.trim_matches('"');
    let value = match datatype.trim_end_matches('>') {
        "double" => lexical.parse::<f64>().ok().map(|number| number.to_string()),
        "float" => lexical.parse::<f32>().ok().map(|number| number.to_string()),
        "integer" => lexical
            .parse::<i128>()
            .ok()
            .map(|number| number.to_string()),
        "decimal" => {
            let (whole, fraction) = lexical.split_once('.').unwrap_or((lexical, ""));
            let sign = if whole.starts_with('-') { "-" } else { "" };
            Some(format!(
                "{sign}{}.{}",
                whole.trim_start_matches(['+', '-', '0']),
                fraction.trim_end_matches('0')
            ))
        }
        _ => None,
    };
    format!(
        "\"{}\"^^xsd:{}",
        value.as_deref().unwrap_or(lexical),
        datatype.trim_end_matches('>')
    )
}

/// Adds each row's place in the order. Neighbours whose keys are seen to tie share a place, as
/// their order is free.
fn rank(rows: &mut [Row], keys: &[String], variables: &BTreeSet<String>) {
    let keys_show = !keys.is_empty() && keys.iter().all(|key| variables.contains(key));
    let ties = |one: &Row, other: &Row| {
        keys_show
            && keys.iter().all(|key| {
                one.get(key).map(|t| unlabelled(t)) == other.get(key).map(|t| unlabelled(t))
            })
    };
    for (place, tied) in rows.chunk_by_mut(ties).enumerate() {
        for row in tied {
            row.insert("#".to_owned(), place.to_string());
        }
    }
}

fn is_blank(term: &str) -> bool {
    term.starts_with("_:")
}

fn unlabelled(term: &str) -> &str {
    if is_blank(term) { "_:" } else { term }
}

fn shape(row: &Row) -> String {
    row.iter()
        .map(|(name, term)| format!("{name}={}", unlabelled(term)))
        .collect::<Vec<_>>()
        .join(" ")
}

/// The shapes that `rows` has more often than `others`.
fn surplus(rows: &[Row], others: &[Row]) -> Vec<String> {
    let mut shapes: Vec<String> = rows.iter().map(shape).collect();
    for other in others.iter().map(shape) {
        if let Some(position) = shapes.iter().position(|shape| *shape == other) {
            shapes.remove(position);
        }
    }
    shapes
}

fn same_rows(got: &[Row], wanted: &[Row]) -> Result<(), String> {
    let differences: Vec<String> = [
        ("unexpected", surplus(got, wanted)),
        ("missing", surplus(wanted, got)),
    ]
    .iter()
    .filter_map(|(what, shapes)| {
        Some(format!(
            "{} {what}, as [{:.160}]",
            shapes.len(),
            shapes.first()?
        ))
    })
    .collect();
    if !differences.is_empty() {
        return Err(format!(
            "{} rows for {}: {}",
            got.len(),
            wanted.len(),
            differences.join("; ")
        ));
    }
    let [got, wanted] = [got, wanted].map(|rows| {
        rows.iter()
            .filter(|row| row.values().any(|term| is_blank(term)))
            .collect::<Vec<_>>()
    });
    if can_pair(&got, &wanted, &[]) {
        Ok(())
    } else {
        Err("the rows share other blank nodes".to_owned())
    }
}

/// Whether the rows pair off under a one-to-one renaming of blank nodes that extends `renaming`.
fn can_pair(got: &[&Row], wanted: &[&Row], renaming: &[(&str, &str)]) -> bool {
    let Some((row, rest)) = got.split_first() else {
        return true;
    };
    wanted
        .iter()
        .enumerate()
        .filter(|(_, other)| shape(other) == shape(row))
        .any(|(position, other)| {
            let mut extended = renaming.to_vec();
            for (from, to) in row
                .values()
                .zip(other.values())
                .filter(|(term, _)| is_blank(term))
            {
                if extended
                    .iter()
                    .any(|(one, another)| (one == from) != (another == to))
                {
                    return false;
                }
                extended.push((from, to));
            }
            can_pair(
                rest,
                &[&wanted[..position], &wanted[position + 1..]].concat(),
                &extended,
            )
        })
}
