//! Reads each thing's name and literals, and gives it its id.

use super::records::Records;
use super::scope::Scope;
use crate::pg::report::Progress;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use crate::project::custom_types::Converter;
use crate::project::entailed::EntailedGraph;
use crate::project::schema_words::{find_iris, find_words};
use crate::project::thing_ids::ThingIds;
use crate::store::dictionary;
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::TermList;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::omissions::Omission;
use rdb2rdf_tables::census::things::Things;
use rdb2rdf_tables::census::values::{ValueCounter, ValueCounts};
use rdb2rdf_tables::languages;
use std::collections::BTreeSet;

pub struct StagedValues<'a> {
    pub(super) counts: ValueCounts<'a>,
    pub(super) records: Records,
}

/// A row of `thing_values.sql`, without its term: the thing's name, or the literal.
enum ValueRow {
    Thing {
        term: TermId,
        given_id: Option<i64>,
    },
    Literal {
        subject: TermId,
        property: TermId,
        object: TermId,
    },
}

/// `declared_functional` are the functional properties beside those in the arguments.
pub fn read_values<'a>(
    graph: &EntailedGraph,
    scope: &Scope<'a>,
    declared_functional: &BTreeSet<TermId>,
    things: &mut Things,
    ids: &mut ThingIds,
    progress: &mut Progress,
) -> Result<StagedValues<'a>> {
    let arguments = scope.arguments;
    let mut records = Records::new();
    let mut functional = HashSet::from_iter(find_iris(&arguments.functional)?);
    functional.extend(declared_functional);
    let mut counter = ValueCounter::new(arguments, functional, things.profiles.len(), |record| {
        records.push(record)
    });

    let thing_terms = Spool::new(&[("id", Type::BigInt)]);
    for thing in &things.all {
        thing_terms.push(&[thing.term.into()]);
    }
    // A user's conversion function runs between the batches, so that it keeps the caller's search
    // path.
    let mut cursor = graph
        .statement(include_str!("../../../sql/queries/thing_values.sql"))
        .with("thing_term", &thing_terms)
        .with("given", &ids.given)
        .cursor();
    let mut converter = Converter::new(&arguments.datatypes)?;
    // The thing whose literals come next.
    let mut described = None;
    let mut last_triple = None;
    let mut buffer = String::new();
    let mut has_more = true;
    while has_more {
        let mut rows = Vec::new();
        let mut terms = TermList::default();
        has_more = cursor.fetch(|row| {
            let subject = row.integer(0);
            rows.push(match row.optional_integer(1) {
                None => ValueRow::Thing {
                    term: subject,
                    given_id: row.optional_integer(2),
                },
                Some(property) => ValueRow::Literal {
                    subject,
                    property,
                    object: row.integer(2),
                },
            });
            terms.push(dictionary::term_at(row, 3, &mut buffer));
            Ok(())
        })?;
        for (row, read_term) in rows.into_iter().zip(terms.iter()) {
            match row {
                ValueRow::Thing { term, given_id } => {
                    let Some(thing) = things.get_mut(term) else {
                        continue;
                    };
                    let uri = read_term.column().into_owned();
                    thing.id = ids.assign(&uri, given_id);
                    described = Some(term);
                    counter.start_thing(thing.id, thing.profile, uri);
                }
                ValueRow::Literal {
                    subject,
                    property,
                    object,
                } => {
                    let triple = Some([subject, property, object]);
                    let is_repeat = std::mem::replace(&mut last_triple, triple) == triple;
                    if is_repeat || scope.is_schema_data(subject, property) {
                        continue;
                    }
                    if described != Some(subject) {
                        counter.leave_out(scope.selection.omission_without_row());
                    } else if !languages::is_kept(&arguments.languages, read_term.language()) {
                        counter.leave_out(Omission::UnchosenLanguage);
                    } else {
                        let (datatype, text) = converter.convert(object, read_term)?;
                        counter.add_value(property, read_term, datatype, text);
                    }
                }
            }
        }
        progress.report(|| "making tables: reading values".to_owned());
    }
    let counts = counter.finish();
    Ok(StagedValues { counts, records })
}

/// The properties that the graph or its ontology declares functional.
pub fn read_functional_properties(
    graph: &EntailedGraph,
    arguments: &Arguments,
) -> Result<BTreeSet<TermId>> {
    let query = "SELECT subject
                 FROM (SELECT * FROM rdb2rdf.asserted($1)
                       UNION ALL SELECT * FROM rdb2rdf.asserted($2)
                       UNION ALL SELECT subject, predicate, object FROM inferred) triple
                 WHERE predicate = $3 AND object = ANY ($4)";
    let classes = if arguments.entail {
        find_words("owl:FunctionalProperty")?
    } else {
        Vec::new()
    };
    let properties = graph
        .statement(query)
        .bind(graph.ontology)
        .bind(graph.rdf_type())
        .bind(&classes[..])
        .collect(|row| row.integer(0))?;
    Ok(BTreeSet::from_iter(properties))
}
