//! A census in a form that can be subtracted from, so that a later run need only count again what
//! has changed. It is stored in the checkpoint.

use super::omissions::Omission;
use super::things::Things;
use super::values::ValueCounts;
use super::{Census, LinkKey, ThingCensus, ValueCensus, ValueKey};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_reason::schema::Schema;
use rdb2rdf_reason::vocabulary::Side;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The IRI of each class and property.
pub type Iris = foldhash::HashMap<TermId, String>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub enum Counted {
    /// A thing in a class.
    Thing(TermId, ThingCensus),
    /// One thing's values, by class, property and the name of the datatype's entry.
    Values(TermId, TermId, String, ValueCensus),
    /// The subject's class, the property, and the object's class.
    Link([TermId; 3]),
    /// A triple, or a part of one, that no table holds.
    LeftOut(Omission),
}

/// How many there are of each item. No count is zero.
#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(from = "Vec<(Counted, i64)>", into = "Vec<(Counted, i64)>")]
pub struct CensusCounts(BTreeMap<Counted, i64>);

impl From<Vec<(Counted, i64)>> for CensusCounts {
    fn from(counts: Vec<(Counted, i64)>) -> Self {
        Self(counts.into_iter().collect())
    }
}

impl From<CensusCounts> for Vec<(Counted, i64)> {
    fn from(counts: CensusCounts) -> Self {
        counts.0.into_iter().collect()
    }
}

impl CensusCounts {
    /// Gives what was counted by profile to the classes of each profile.
    pub fn of_values(things: &Things, values: &ValueCounts<'_>, schema: &Schema) -> Result<Self> {
        let mut counts = Self::default();
        for (classes, shapes) in things.profiles.iter().zip(&values.things_by_profile) {
            interrupt::check()?;
            for (shape, count) in shapes {
                for class in classes {
                    counts.add(Counted::Thing(*class, *shape), *count);
                }
            }
        }
        for (kind, shapes) in &values.by_kind {
            interrupt::check()?;
            for class in things.classes_keeping(kind.profile, kind.property, Side::Subject, schema)
            {
                for (shape, count) in shapes {
                    let datatype = kind.datatype.to_owned();
                    counts.add(
                        Counted::Values(class, kind.property, datatype, *shape),
                        *count,
                    );
                }
            }
        }
        for (omission, count) in &values.left_out {
            counts.add(Counted::LeftOut(*omission), *count);
        }
        Ok(counts)
    }

    pub fn add(&mut self, item: Counted, amount: i64) {
        let count = self.0.remove(&item).unwrap_or(0) + amount;
        if count != 0 {
            self.0.insert(item, count);
        }
    }

    /// Takes out what a part of the graph held before, and puts in what it holds now.
    pub fn replace(&mut self, before: &Self, after: &Self) {
        for (item, count) in &before.0 {
            self.add(item.clone(), -count);
        }
        for (item, count) in &after.0 {
            self.add(item.clone(), *count);
        }
    }

    pub fn items(&self) -> impl Iterator<Item = &Counted> {
        self.0.keys()
    }

    pub fn left_out(&self) -> impl Iterator<Item = (Omission, u64)> {
        self.0.iter().filter_map(|(item, count)| match item {
            Counted::LeftOut(omission) => Some((*omission, *count as u64)),
            _ => None,
        })
    }

    /// Some come more than once.
    pub fn classes(&self) -> impl Iterator<Item = TermId> {
        self.items().filter_map(|item| match item {
            Counted::Thing(class, _) => Some(*class),
            _ => None,
        })
    }

    pub fn classes_and_properties(&self) -> Vec<TermId> {
        let terms = self.items().filter_map(|item| match item {
            Counted::Thing(class, _) => Some(*class),
            Counted::Values(_, property, ..) | Counted::Link([_, property, _]) => Some(*property),
            Counted::LeftOut(_) => None,
        });
        BTreeSet::from_iter(terms).into_iter().collect()
    }

    /// The census has no labels or comments yet.
    pub fn to_census(&self, iris: &Iris) -> Result<Census> {
        let iri = |term: &TermId| iris.get(term).cloned().unwrap_or_default();
        let mut census = Census::default();
        for (item, count) in &self.0 {
            interrupt::check()?;
            match item {
                Counted::Thing(class, shape) => {
                    census
                        .classes
                        .entry(iri(class))
                        .or_default()
                        .things
                        .add(*shape);
                }
                Counted::Values(class, property, datatype, shape) => {
                    let class = census.classes.entry(iri(class)).or_default();
                    let key = ValueKey {
                        property: iri(property),
                        datatype: datatype.clone(),
                    };
                    let values = ValueCensus {
                        things: *count as u64,
                        ..*shape
                    };
                    class.values.entry(key).or_default().add(values);
                }
                Counted::Link(link) => {
                    let [from, property, to] = link.each_ref().map(iri);
                    census.links.insert(LinkKey { from, property, to });
                }
                Counted::LeftOut(_) => {}
            }
        }
        Ok(census)
    }
}
