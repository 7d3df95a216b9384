//! Counts the literals of one thing after another, and chooses among the values of functional
//! properties.

use super::omissions::Omission;
use super::things::Profile;
use super::{ThingCensus, ValueCensus};
use crate::arguments::Arguments;
use crate::datatypes::{self, INT, STRING};
use crate::languages;
use crate::row_size::{LONGEST_INDEXED, ROW_BYTES, round_length, value_width};
use foldhash::{HashMap, HashSet};
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;

/// Values that agree in this go to the same tables and columns.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ValueKind<'a> {
    pub profile: Profile,
    pub property: TermId,
    /// The name of the datatype's entry.
    pub datatype: &'a str,
}

/// What the tables will hold. A thing's values come first, and then the thing itself.
pub enum Record<'a> {
    Value {
        id: i64,
        kind: ValueKind<'a>,
        text: &'a str,
    },
    Thing {
        id: i64,
        profile: Profile,
        uri: &'a str,
    },
}

/// How many there are of each of a few shapes.
type ShapeCounts<T> = Vec<(T, i64)>;

fn count_shape<T: PartialEq>(counts: &mut ShapeCounts<T>, shape: T) {
    match counts.iter_mut().find(|(known, _)| *known == shape) {
        Some((_, count)) => *count += 1,
        None => counts.push((shape, 1)),
    }
}

pub struct ValueCounts<'a> {
    pub by_kind: HashMap<ValueKind<'a>, ShapeCounts<ValueCensus>>,
    pub things_by_profile: Vec<ShapeCounts<ThingCensus>>,
    pub left_out: ShapeCounts<Omission>,
}

/// A value, and what ranks it among those of a functional property.
struct Candidate {
    text: String,
    language_rank: usize,
    magnitude: f64,
    /// What is lost if it is kept.
    omission: Option<Omission>,
}

impl Candidate {
    fn is_preferred_to(&self, other: &Self, datatype: &str) -> bool {
        let by_text = || datatypes::compare_texts(&self.text, &other.text, datatype != STRING);
        let by_language = self.language_rank.cmp(&other.language_rank);
        let by_magnitude = self.magnitude.total_cmp(&other.magnitude);
        by_language.then(by_magnitude).then_with(by_text).is_lt()
    }
}

/// The values that the current thing has for the current property, of one datatype.
struct ValueGroup<'a> {
    datatype: &'a str,
    shape: ValueCensus,
    /// The first value, or for a functional property the best so far. It is emitted last.
    held: Candidate,
}

struct CurrentThing {
    id: i64,
    profile: Profile,
    uri: String,
    row_bytes: usize,
}

pub struct ValueCounter<'a, E> {
    arguments: &'a Arguments,
    functional: HashSet<TermId>,
    emit: E,
    counts: ValueCounts<'a>,
    thing: Option<CurrentThing>,
    property: TermId,
    groups: Vec<ValueGroup<'a>>,
}

impl<'a, E: FnMut(Record<'_>)> ValueCounter<'a, E> {
    pub fn new(
        arguments: &'a Arguments,
        functional: HashSet<TermId>,
        profile_count: usize,
        emit: E,
    ) -> Self {
        let counts = ValueCounts {
            by_kind: HashMap::default(),
            things_by_profile: vec![Vec::new(); profile_count],
            left_out: Vec::new(),
        };
        Self {
            arguments,
            functional,
            emit,
            counts,
            thing: None,
            property: 0,
            groups: Vec::new(),
        }
    }

    pub fn start_thing(&mut self, id: i64, profile: Profile, uri: String) {
        self.end_thing();
        self.thing = Some(CurrentThing {
            id,
            profile,
            uri,
            row_bytes: 0,
        });
    }

    /// A thing's literals must come grouped by property. `datatype` and `text` are what the literal
    /// was converted to.
    pub fn add_value(
        &mut self,
        property: TermId,
        literal: Term<'_>,
        datatype: &'a str,
        text: String,
    ) {
        if property != self.property {
            self.end_property();
            self.property = property;
        }
        let is_functional = self.functional.contains(&property);
        let needs_magnitude = is_functional && datatype != STRING;
        let candidate = Candidate {
            text,
            language_rank: languages::rank(&self.arguments.languages, literal.language()),
            magnitude: if needs_magnitude {
                datatypes::magnitude(literal)
            } else {
                0.0
            },
            omission: Omission::of_literal(literal, datatype, &self.arguments.datatypes),
        };
        let position = self
            .groups
            .iter()
            .position(|group| group.datatype == datatype);
        let Some(position) = position else {
            let shape = ValueCensus {
                things: 1,
                is_functional,
                ..ValueCensus::default()
            };
            self.groups.push(ValueGroup {
                datatype,
                shape,
                held: candidate,
            });
            return;
        };
        let group = &mut self.groups[position];
        if is_functional {
            if candidate.is_preferred_to(&group.held, datatype) {
                group.held = candidate;
            }
            self.leave_out(Omission::FurtherValue);
            return;
        }
        if candidate.text != group.held.text {
            group.shape.is_multiple = true;
            self.keep_value(position, &candidate.text);
        }
        if let Some(omission) = candidate.omission {
            self.leave_out(omission);
        }
    }

    pub fn leave_out(&mut self, omission: Omission) {
        count_shape(&mut self.counts.left_out, omission);
    }

    pub fn finish(mut self) -> ValueCounts<'a> {
        self.end_thing();
        self.counts
    }

    /// Measures and emits a value of the group at this position.
    fn keep_value(&mut self, position: usize, text: &str) {
        let Some(thing) = &self.thing else { return };
        let group = &mut self.groups[position];
        group.shape.longest = group.shape.longest.max(text.len());
        let exceeds_bigint = group.datatype == INT && text.parse::<i64>().is_err();
        group.shape.needs_numeric |= exceeds_bigint && stores_int_as_bigint(self.arguments);
        let kind = ValueKind {
            profile: thing.profile,
            property: self.property,
            datatype: group.datatype,
        };
        (self.emit)(Record::Value {
            id: thing.id,
            kind,
            text,
        });
    }

    fn end_property(&mut self) {
        for position in 0..self.groups.len() {
            let text = std::mem::take(&mut self.groups[position].held.text);
            self.keep_value(position, &text);
            if let Some(omission) = self.groups[position].held.omission {
                self.leave_out(omission);
            }
        }
        for group in self.groups.drain(..) {
            let Some(thing) = &mut self.thing else {
                continue;
            };
            let ValueGroup {
                datatype,
                mut shape,
                ..
            } = group;
            let custom_types = &self.arguments.datatypes;
            let width = |is_numeric| value_width(datatype, shape.longest, is_numeric, custom_types);
            // Another thing's value may make the column numeric.
            let may_be_numeric = datatype == INT;
            thing.row_bytes += width(false).max(width(may_be_numeric));
            shape.longest = round_length(shape.longest);
            let kind = ValueKind {
                profile: thing.profile,
                property: self.property,
                datatype,
            };
            count_shape(self.counts.by_kind.entry(kind).or_default(), shape);
        }
    }

    fn end_thing(&mut self) {
        self.end_property();
        let Some(thing) = self.thing.take() else {
            return;
        };
        let shape = ThingCensus {
            has_long_uri: thing.uri.len() > LONGEST_INDEXED,
            has_blank_nodes: thing.uri.starts_with("_:"),
            has_wide_row: thing.row_bytes > ROW_BYTES,
        };
        count_shape(
            &mut self.counts.things_by_profile[thing.profile as usize],
            shape,
        );
        (self.emit)(Record::Thing {
            id: thing.id,
            profile: thing.profile,
            uri: &thing.uri,
        });
    }
}

/// Whether the user has left the entry `int` its own SQL type.
fn stores_int_as_bigint(arguments: &Arguments) -> bool {
    let mut custom_types = arguments.datatypes.values();
    custom_types.all(|custom| custom.name != INT || custom.sql_type == "bigint")
}
