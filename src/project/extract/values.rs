//! Reads each thing's name and literals, gives it its id, and chooses among the values of
//! functional properties.

use super::{Extraction, Ids};
use crate::pg::report::Progress;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use crate::project::custom_types::Converter;
use crate::project::staging::{Cell, Staging};
use crate::project::things::{Entailed, ids_of};
use crate::store::dictionary;
use foldhash::{HashMap, HashSet};
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::{LONGEST_INDEXED, ThingCensus, ValueCensus};
use rdb2rdf_tables::datatypes::{self, INT, STRING};
use rdb2rdf_tables::{design, languages};
use std::collections::BTreeSet;

/// How many there are of each of a few kinds.
type Counts<T> = Vec<(T, i64)>;

fn count<T: PartialEq>(counts: &mut Counts<T>, kind: T) {
    match counts.iter_mut().find(|(known, _)| *known == kind) {
        Some((_, count)) => *count += 1,
        None => counts.push((kind, 1)),
    }
}

pub struct Values<'a> {
    /// By profile, property and the name of the datatype's entry.
    pub counts: HashMap<(u32, TermId, &'a str), Counts<ValueCensus>>,
    pub profiles: Vec<Counts<ThingCensus>>,
    /// `id, profile, value, property, datatype` for each value of a thing, and then
    /// `id, profile, uri`.
    pub staged: Staging,
    /// Values of functional properties that were not chosen.
    pub left_out: u64,
}

/// The values that the current thing has for the current property, of one datatype.
struct Group<'a> {
    datatype: &'a str,
    counted: ValueCensus,
    /// The first value, or for a functional property the best so far.
    value: String,
    preference: (usize, f64),
    offered: u64,
}

struct Reader<'a> {
    arguments: &'a Arguments,
    functional: HashSet<TermId>,
    values: Values<'a>,
    /// The current thing's id, profile and name.
    thing: Option<(i64, u32, String)>,
    row_bytes: usize,
    property: TermId,
    groups: Vec<Group<'a>>,
}

impl<'a> Extraction<'a> {
    /// `declared` are the functional properties beside those in the arguments.
    pub fn read_values(
        &mut self,
        declared: &BTreeSet<TermId>,
        ids: &mut Ids,
        progress: &mut Progress,
    ) -> Result<Values<'a>> {
        let listed: Vec<Term<'_>> = self
            .arguments
            .functional
            .iter()
            .map(|iri| Term::Iri(iri))
            .collect();
        let profiles = vec![Counts::new(); self.things.profiles.len()];
        let mut values = Values {
            counts: HashMap::default(),
            profiles,
            staged: Staging::new(),
            left_out: 0,
        };
        values.staged.add_part();
        let mut reader = Reader {
            arguments: self.arguments,
            functional: dictionary::find(&listed)?
                .into_iter()
                .flatten()
                .chain(declared.iter().copied())
                .collect(),
            values,
            thing: None,
            row_bytes: 0,
            property: 0,
            groups: Vec::new(),
        };
        let terms = Spool::new(&[("id", Type::BigInt)]);
        self.things
            .all
            .iter()
            .for_each(|thing| terms.push(&[thing.term.into()]));
        let statement = self
            .entailed
            .statement(include_str!("../../../sql/queries/thing_values.sql"))
            .with("thing_term", &terms)
            .with("given", &ids.given);
        // A user's conversion function runs between the batches, so that it keeps the caller's
        // search path.
        let (mut cursor, mut converter) = (
            statement.cursor(),
            Converter::new(&self.arguments.datatypes)?,
        );
        let (mut has_more, mut described, mut buffer) = (true, 0, String::new());
        while has_more {
            let (mut numbers, mut terms) = (Vec::new(), rdb2rdf_rdf::term::TermList::default());
            has_more = cursor.fetch(|row| {
                numbers.push((
                    row.integer(0),
                    row.optional_integer(1),
                    row.optional_integer(2),
                ));
                terms.push(dictionary::term_at(row, 3, &mut buffer));
                Ok(())
            })?;
            for ((subject, property, number), term) in numbers.into_iter().zip(terms.iter()) {
                match (
                    property,
                    self.things.position(subject).filter(|_| property.is_none()),
                ) {
                    (None, Some(position)) => {
                        let thing = &mut self.things.all[position];
                        thing.id = ids.assign(&term.column(), number);
                        described = if thing.is_schema { 0 } else { subject };
                        reader.end_thing();
                        reader.thing = Some((thing.id, thing.profile, term.column().into_owned()));
                    }
                    (Some(property), _)
                        if subject == described
                            && languages::is_kept(&self.arguments.languages, term.language()) =>
                    {
                        reader.add(
                            property,
                            term,
                            converter.convert(number.unwrap_or_default(), term)?,
                        );
                    }
                    _ => {}
                }
            }
            progress.report(|| "making tables: reading values".to_owned());
        }
        reader.end_thing();
        Ok(reader.values)
    }
}

pub fn declared_functional(entailed: &Entailed, arguments: &Arguments) -> Result<BTreeSet<TermId>> {
    let query = "SELECT subject FROM (SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT * FROM rdb2rdf.asserted($2)
                                      UNION ALL SELECT subject, predicate, object FROM inferred) triple
                 WHERE predicate = $3 AND object = ANY ($4)";
    let class = if arguments.entail {
        ids_of("owl:FunctionalProperty")?
    } else {
        Vec::new()
    };
    let statement = entailed
        .statement(query)
        .bind(entailed.ontology)
        .bind(entailed.rdf_type())
        .bind(&class[..]);
    Ok(statement
        .collect(|row| row.integer(0))?
        .into_iter()
        .collect())
}

impl<'a> Reader<'a> {
    fn add(&mut self, property: TermId, literal: Term<'_>, (datatype, value): (&'a str, String)) {
        if property != self.property {
            self.end_property();
            self.property = property;
        }
        let is_functional = self.functional.contains(&property);
        let magnitude = if is_functional && datatype != STRING {
            datatypes::magnitude(literal)
        } else {
            0.0
        };
        let preference = (
            languages::rank(&self.arguments.languages, literal.language()),
            magnitude,
        );
        let Some(position) = self
            .groups
            .iter()
            .position(|group| group.datatype == datatype)
        else {
            let counted = ValueCensus {
                things: 1,
                is_functional,
                ..ValueCensus::default()
            };
            return self.groups.push(Group {
                datatype,
                counted,
                value,
                preference,
                offered: 1,
            });
        };
        let group = &mut self.groups[position];
        if is_functional {
            group.offered += 1;
            let by_preference = preference
                .0
                .cmp(&group.preference.0)
                .then(preference.1.total_cmp(&group.preference.1));
            if by_preference
                .then_with(|| datatypes::compare_texts(&value, &group.value, datatype != STRING))
                .is_lt()
            {
                (group.value, group.preference) = (value, preference);
            }
        } else if value != group.value {
            group.counted.is_multiple = true;
            self.stage(position, &value);
        }
    }

    fn stage(&mut self, position: usize, value: &str) {
        let (Some((id, profile, _)), group) = (&self.thing, &mut self.groups[position]) else {
            return;
        };
        group.counted.longest = group.counted.longest.max(value.len());
        let is_bigint = || {
            self.arguments
                .datatypes
                .values()
                .all(|custom| custom.name != INT || custom.sql_type == "bigint")
        };
        group.counted.needs_numeric |=
            group.datatype == INT && value.parse::<i64>().is_err() && is_bigint();
        let record = [
            Cell::Integer(*id),
            Cell::Integer((*profile).into()),
            Cell::Text(value),
            Cell::Integer(self.property),
            Cell::Text(group.datatype),
        ];
        self.values.staged.push(0, &record);
    }

    fn end_property(&mut self) {
        for position in 0..self.groups.len() {
            let value = std::mem::take(&mut self.groups[position].value);
            self.stage(position, &value);
        }
        let profile = self.thing.as_ref().map_or(0, |(_, profile, _)| *profile);
        for Group {
            datatype,
            counted,
            offered,
            ..
        } in self.groups.drain(..)
        {
            // Another thing's value may make the column numeric.
            let widths = [false, datatype == INT].map(|is_numeric| {
                design::width(
                    datatype,
                    counted.longest,
                    is_numeric,
                    &self.arguments.datatypes,
                )
            });
            self.row_bytes += widths[0].max(widths[1]);
            self.values.left_out += offered - 1;
            let shape = ValueCensus {
                longest: design::rounded_length(counted.longest),
                ..counted
            };
            count(
                self.values
                    .counts
                    .entry((profile, self.property, datatype))
                    .or_default(),
                shape,
            );
        }
    }

    fn end_thing(&mut self) {
        self.end_property();
        let Some((id, profile, uri)) = self.thing.take() else {
            return;
        };
        let (has_long_uri, has_blank_nodes, has_wide_row) = (
            uri.len() > LONGEST_INDEXED,
            uri.starts_with("_:"),
            std::mem::take(&mut self.row_bytes) > design::ROW_BYTES,
        );
        count(
            &mut self.values.profiles[profile as usize],
            ThingCensus {
                has_long_uri,
                has_blank_nodes,
                has_wide_row,
            },
        );
        self.values.staged.push(
            0,
            &[
                Cell::Integer(id),
                Cell::Integer(profile.into()),
                Cell::Text(&uri),
            ],
        );
    }
}
