//! Reads each thing's name and literals, gives it its id, and chooses among the values of functional properties.

use super::Extraction;
use crate::error::Result;
use crate::pg::report::Progress;
use crate::pg::rights::as_owner;
use crate::pg::spi::Statement;
use crate::pg::spool::Spool;
use crate::pg::value::Type;
use crate::rdf::term::Term;
use crate::store::{TermId, dictionary};
use crate::tables::arguments::Arguments;
use crate::tables::census::{LONGEST_INDEXED, ThingCensus, ValueCensus};
use crate::tables::custom_types::Converter;
use crate::tables::datatypes::{self, INT, STRING};
use crate::tables::staging::{Cell, Staging};
use crate::tables::things::ids_of;
use crate::tables::{design, languages};
use foldhash::{HashMap, HashSet};
use std::rc::Rc;

fn id_spool() -> Rc<Spool> {
    Spool::new(&[("id", Type::BigInt), ("uri", Type::Text)])
}

/// The ids of a schema's things. A thing that goes and comes back has the same id again.
pub struct Ids {
    given: Rc<Spool>,
    new: Rc<Spool>,
    /// The blank nodes that are still there. One that has gone never comes back, so its id is forgotten.
    kept_blanks: Rc<Spool>,
    pub last: i64,
}

impl Ids {
    pub fn of(schema: &str, last: i64) -> Result<Self> {
        let given = id_spool();
        let statement = Statement::internal("SELECT id, uri FROM rdb2rdf.thing WHERE schema = $1 AND $2 > 0")
            .bind(schema)
            .bind(last);
        as_owner(|| statement.collect(|row| given.push(&[row.integer(0).into(), row.text(1).into()])))?;
        Ok(Self { given, new: id_spool(), kept_blanks: id_spool(), last })
    }

    fn assign(&mut self, uri: &str, given: Option<i64>) -> i64 {
        let id = given.unwrap_or(self.last + 1);
        if given.is_none() {
            self.last = id;
            self.new.push(&[id.into(), uri.into()]);
        } else if uri.starts_with("_:") {
            self.kept_blanks.push(&[id.into(), "".into()]);
        }
        id
    }

    pub fn save(&self, schema: &str) -> Result<()> {
        let forget = "DELETE FROM rdb2rdf.thing t WHERE schema = $1 AND ($2 OR starts_with(uri, '_:')) AND NOT EXISTS (SELECT FROM kept WHERE id = t.id)";
        let _pinned = crate::pg::settings::Pinned::in_bulk();
        as_owner(|| {
            Statement::internal(forget)
                .bind(schema)
                .bind(self.given.is_empty())
                .with("kept", &self.kept_blanks)
                .run()?;
            Statement::internal("INSERT INTO rdb2rdf.thing SELECT id, $1, uri FROM added")
                .bind(schema)
                .with("added", &self.new)
                .run()
                .map(drop)
        })
    }
}

pub struct Values<'a> {
    /// By profile, property and the name of the datatype's entry.
    pub counts: HashMap<(u32, TermId, &'a str), ValueCensus>,
    pub profiles: Vec<ThingCensus>,
    /// `id, profile, value, property, datatype` for each value of a thing, and then `id, profile, uri`.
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
    pub fn read_values(&mut self, ids: &mut Ids, progress: &mut Progress) -> Result<Values<'a>> {
        let profiles = vec![ThingCensus::default(); self.things.profiles.len()];
        let mut values = Values { counts: HashMap::default(), profiles, staged: Staging::new(), left_out: 0 };
        values.staged.add_part();
        let mut reader = Reader {
            arguments: self.arguments,
            functional: self.functional()?,
            values,
            thing: None,
            row_bytes: 0,
            property: 0,
            groups: Vec::new(),
        };
        let terms = Spool::new(&[("id", Type::BigInt)]);
        self.things.all.iter().for_each(|thing| terms.push(&[thing.term.into()]));
        let statement = self
            .entailed
            .statement(include_str!("../../../sql/queries/thing_values.sql"))
            .with("thing_term", &terms)
            .with("given", &ids.given);
        // A user's conversion function runs between the batches, with the caller's own settings.
        let (mut cursor, mut converter) = (statement.cursor(), Converter::new(&self.arguments.datatypes)?);
        let (mut has_more, mut described, mut buffer) = (true, 0, String::new());
        while has_more {
            let (mut numbers, mut terms) = (Vec::new(), crate::rdf::term::TermList::default());
            has_more = cursor.fetch(|row| {
                numbers.push((row.integer(0), row.optional_integer(1), row.optional_integer(2)));
                terms.push(dictionary::term_at(row, 3, &mut buffer));
                Ok(())
            })?;
            for ((subject, property, number), term) in numbers.into_iter().zip(terms.iter()) {
                match (property, self.things.position(subject).filter(|_| property.is_none())) {
                    (None, Some(position)) => {
                        let thing = &mut self.things.all[position];
                        thing.id = ids.assign(&term.column(), number);
                        described = if thing.is_schema { 0 } else { subject };
                        reader.end_thing();
                        reader.thing = Some((thing.id, thing.profile, term.column().into_owned()));
                    }
                    (Some(property), _)
                        if subject == described && languages::is_kept(&self.arguments.languages, term.language()) =>
                    {
                        reader.add(property, term, converter.convert(number.unwrap_or_default(), term)?);
                    }
                    _ => {}
                }
            }
            progress.report(|| "making tables: reading values".to_owned());
        }
        reader.end_thing();
        Ok(reader.values)
    }

    fn functional(&self) -> Result<HashSet<TermId>> {
        let listed: Vec<Term<'_>> = self.arguments.functional.iter().map(|iri| Term::Iri(iri)).collect();
        let query =
            "SELECT subject FROM (SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT * FROM rdb2rdf.asserted($2)
                                          UNION ALL SELECT subject, predicate, object FROM inferred) triple
                     WHERE predicate = $3 AND object = ANY ($4)";
        let class = if self.arguments.entail { ids_of("owl:FunctionalProperty")? } else { Vec::new() };
        let declared = self
            .entailed
            .statement(query)
            .bind(self.entailed.ontology)
            .bind(self.entailed.rdf_type())
            .bind(&class[..])
            .collect(|row| row.integer(0))?;
        Ok(dictionary::find(&listed)?.into_iter().flatten().chain(declared).collect())
    }
}

impl<'a> Reader<'a> {
    fn add(&mut self, property: TermId, literal: Term<'_>, (datatype, value): (&'a str, String)) {
        if property != self.property {
            self.end_property();
            self.property = property;
        }
        let is_functional = self.functional.contains(&property);
        let magnitude = if is_functional && datatype != STRING { datatypes::magnitude(literal) } else { 0.0 };
        let preference = (languages::rank(&self.arguments.languages, literal.language()), magnitude);
        let Some(position) = self.groups.iter().position(|group| group.datatype == datatype) else {
            let counted = ValueCensus { things: 1, is_functional, ..ValueCensus::default() };
            return self.groups.push(Group { datatype, counted, value, preference, offered: 1 });
        };
        let group = &mut self.groups[position];
        if is_functional {
            group.offered += 1;
            let by_preference = preference.0.cmp(&group.preference.0).then(preference.1.total_cmp(&group.preference.1));
            if by_preference.then_with(|| datatypes::compare_texts(&value, &group.value, datatype != STRING)).is_lt() {
                (group.value, group.preference) = (value, preference);
            }
        } else if value != group.value {
            group.counted.is_multiple = true;
            self.stage(position, &value);
        }
    }

    fn stage(&mut self, position: usize, value: &str) {
        let (Some((id, profile, _)), group) = (&self.thing, &mut self.groups[position]) else { return };
        group.counted.longest = group.counted.longest.max(value.len());
        group.counted.needs_numeric |= group.datatype == INT && value.parse::<i64>().is_err();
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
        for Group { datatype, counted, offered, .. } in self.groups.drain(..) {
            // Another thing's value may make the column numeric.
            let widths = [false, datatype == INT]
                .map(|is_numeric| design::width(datatype, counted.longest, is_numeric, &self.arguments.datatypes));
            self.row_bytes += widths[0].max(widths[1]);
            self.values.left_out += offered - 1;
            self.values.counts.entry((profile, self.property, datatype)).or_default().add(counted);
        }
    }

    fn end_thing(&mut self) {
        self.end_property();
        let Some((id, profile, uri)) = self.thing.take() else { return };
        let (has_long_uri, has_blank_nodes, widest_row) =
            (uri.len() > LONGEST_INDEXED, uri.starts_with("_:"), std::mem::take(&mut self.row_bytes));
        self.values.profiles[profile as usize].add(ThingCensus { has_long_uri, has_blank_nodes, widest_row });
        self.values.staged.push(0, &[Cell::Integer(id), Cell::Integer(profile.into()), Cell::Text(&uri)]);
    }
}
