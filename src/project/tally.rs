//! A census in a form that can be subtracted from, so that a later run need only count again what
//! has changed.

use super::things::{Entailed, ids_of};
use crate::pg::spi::Statement;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_tables::arguments::Arguments;
use rdb2rdf_tables::census::{Census, ThingCensus, ValueCensus};
use rdb2rdf_tables::languages;
use rdb2rdf_tables::plan::TableKey;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The IRI of each class and property.
pub type Iris = foldhash::HashMap<TermId, String>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub enum Item {
    /// A thing in a class.
    Thing(TermId, ThingCensus),
    /// One thing's values, by class, property and the name of the datatype's entry.
    Values(TermId, TermId, String, ValueCensus),
    /// The subject's class, the property, and the object's class.
    Link([TermId; 3]),
    /// A value of a functional property that was not chosen.
    LeftOut,
}

/// How many there are of each item. No count is zero.
#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(from = "Vec<(Item, i64)>", into = "Vec<(Item, i64)>")]
pub struct Tally(BTreeMap<Item, i64>);

impl From<Vec<(Item, i64)>> for Tally {
    fn from(counts: Vec<(Item, i64)>) -> Self {
        Self(counts.into_iter().collect())
    }
}

impl From<Tally> for Vec<(Item, i64)> {
    fn from(tally: Tally) -> Self {
        tally.0.into_iter().collect()
    }
}

impl Tally {
    pub fn add(&mut self, item: Item, amount: i64) {
        let count = self.0.remove(&item).unwrap_or(0) + amount;
        self.0.extend((count != 0).then_some((item, count)));
    }

    /// Takes out what a part of the graph held before, and puts in what it holds now.
    pub fn replace(&mut self, before: &Self, after: &Self) {
        before
            .0
            .iter()
            .for_each(|(item, count)| self.add(item.clone(), -count));
        after
            .0
            .iter()
            .for_each(|(item, count)| self.add(item.clone(), *count));
    }

    pub fn left_out(&self) -> u64 {
        self.0.get(&Item::LeftOut).map_or(0, |count| *count as u64)
    }

    pub fn iris(&self, entailed: &Entailed) -> Result<Iris> {
        entailed.names(&self.terms())
    }

    /// Some come more than once.
    pub fn classes(&self) -> impl Iterator<Item = TermId> {
        self.0.keys().filter_map(|item| {
            if let Item::Thing(class, _) = item {
                Some(*class)
            } else {
                None
            }
        })
    }

    fn terms(&self) -> Vec<TermId> {
        let terms = self.0.keys().filter_map(|item| match item {
            Item::Thing(term, _) | Item::Values(_, term, ..) | Item::Link([_, term, _]) => {
                Some(*term)
            }
            Item::LeftOut => None,
        });
        BTreeSet::from_iter(terms).into_iter().collect()
    }

    /// The tables that may hold the items, of those whose classes and property are among `iris`.
    pub fn tables<'a>(&'a self, iris: &'a Iris) -> impl Iterator<Item = TableKey> + 'a {
        let iri = |term| iris.get(term).cloned();
        self.0.keys().filter_map(move |item| match item {
            Item::Thing(class, _) => Some(TableKey::Class(iri(class)?)),
            Item::Values(class, property, datatype, _) => Some(TableKey::Side {
                class: iri(class)?,
                property: iri(property)?,
                datatype: datatype.clone(),
            }),
            Item::Link([from, property, to]) => Some(TableKey::Link {
                from: iri(from)?,
                property: iri(property)?,
                to: iri(to)?,
            }),
            Item::LeftOut => None,
        })
    }

    pub fn census(
        &self,
        iris: &Iris,
        entailed: &Entailed,
        arguments: &Arguments,
    ) -> Result<Census> {
        let iri = |term: &TermId| iris.get(term).cloned().unwrap_or_default();
        let annotations = |property| self.annotations(property, iris, entailed, arguments);
        let (labels, comments) = (annotations("rdfs:label")?, annotations("rdfs:comment")?);
        let mut census = Census {
            labels,
            comments,
            ..Census::default()
        };
        for (item, count) in &self.0 {
            rdb2rdf_common::interrupt::check()?;
            match item {
                Item::Thing(class, thing) => census
                    .classes
                    .entry(iri(class))
                    .or_default()
                    .things
                    .add(*thing),
                Item::Values(class, property, datatype, values) => {
                    let known = &mut census.classes.entry(iri(class)).or_default().values;
                    let values = ValueCensus {
                        things: *count as u64,
                        ..*values
                    };
                    known
                        .entry((iri(property), datatype.clone()))
                        .or_default()
                        .add(values);
                }
                Item::Link(link) => _ = census.links.insert(link.each_ref().map(iri)),
                Item::LeftOut => {}
            }
        }
        Ok(census)
    }

    /// The preferred text that the graph or the ontology gives each class and property.
    fn annotations(
        &self,
        property: &str,
        iris: &Iris,
        entailed: &Entailed,
        arguments: &Arguments,
    ) -> Result<BTreeMap<String, String>> {
        let query = "SELECT subject, value, language FROM (SELECT * FROM rdb2rdf.asserted($1) UNION ALL SELECT * FROM rdb2rdf.asserted($2)) triple
                     JOIN rdb2rdf.term ON id = object WHERE subject = ANY ($3) AND predicate = ANY ($4) AND object & 3 = 2 AND value <> ''";
        let (mut best, properties) = (
            BTreeMap::<String, (usize, String)>::new(),
            ids_of(property)?,
        );
        Statement::internal(query)
            .bind(entailed.graph)
            .bind(entailed.ontology)
            .bind(&self.terms()[..])
            .bind(&properties[..])
            .collect(|row| {
                let offer = (
                    languages::rank(&arguments.languages, row.optional_text(2)),
                    row.text(1).to_owned(),
                );
                let known = best
                    .entry(iris[&row.integer(0)].clone())
                    .or_insert_with(|| offer.clone());
                *known = offer.min(known.clone());
            })?;
        Ok(best
            .into_iter()
            .map(|(iri, (_, text))| (iri, text))
            .collect())
    }
}
