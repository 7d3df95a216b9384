//! What the descriptions of a graph hold, as far as that decides its tables.
//!
//! All of it is counts, so a later run can take some things' old descriptions away and add their
//! new ones.

use super::describe::Described;
use super::description::{Description, Field, Omission};
use super::slot::{Kind, Slot};
use crate::census::things::Profile;
use foldhash::HashMap;
use rdb2rdf_rdf::id::TermId;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::AddAssign;

/// Two texts that are no longer than this fit in one entry of a B-tree.
const LONGEST_IN_PAIR: usize = 1300;

/// Each count is of the things, or of the parts, for which it holds.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Counts {
    pub all: i64,
    pub with_several: i64,
    pub with_several_in_a_language: i64,
    /// Linking to several things that have rows.
    pub with_several_rows: i64,
    pub with_inferred: i64,
    pub with_blank_node: i64,
    /// Whose IRI is long, or that of a thing that it links to.
    pub with_long_iri: i64,
    /// With a number that `bigint` cannot hold.
    pub with_wide_number: i64,
    /// These two count values.
    pub qualifiers: BTreeMap<String, i64>,
    /// By the profile of a link's target. `None` stands for the targets that have no row.
    pub targets: Vec<(Option<Profile>, i64)>,
}

impl Counts {
    fn add_target(&mut self, target: Option<Profile>, amount: i64) {
        match self
            .targets
            .binary_search_by_key(&target, |(known, _)| *known)
        {
            Ok(position) => self.targets[position].1 += amount,
            Err(position) => self.targets.insert(position, (target, amount)),
        }
    }

    fn add_qualifier(&mut self, qualifier: &str, amount: i64) {
        match self.qualifiers.get_mut(qualifier) {
            Some(count) => *count += amount,
            None => _ = self.qualifiers.insert(qualifier.to_owned(), amount),
        }
    }

    fn add_field(&mut self, field: &Field, uri: &str, sign: i64) {
        let count_if = |holds: bool| sign * i64::from(holds);
        let items = &field.items;
        self.all += sign;
        self.with_several += count_if(items.len() > 1);
        for item in items {
            self.add_qualifier(&item.qualifier, sign);
        }
        match field.slot.kind {
            Kind::Text if items.len() > 1 => {
                let languages: BTreeSet<&str> =
                    items.iter().map(|item| item.qualifier.as_str()).collect();
                self.with_several_in_a_language += count_if(languages.len() < items.len());
            }
            Kind::Number => {
                self.with_wide_number +=
                    count_if(items.iter().any(|item| item.text.parse::<i64>().is_err()));
            }
            Kind::Link | Kind::EmptyList => {
                let longest = items
                    .iter()
                    .map(|item| item.text.len())
                    .fold(uri.len(), usize::max);
                self.with_long_iri += count_if(longest > LONGEST_IN_PAIR);
                self.with_several_rows +=
                    count_if(items.iter().filter(|item| item.target.is_some()).count() > 1);
                self.with_inferred += count_if(items.iter().any(|item| item.is_inferred));
                self.with_blank_node +=
                    count_if(items.iter().any(|item| item.text.starts_with("_:")));
                items
                    .iter()
                    .for_each(|item| self.add_target(item.target, sign));
            }
            _ => {}
        }
    }

    fn drop_zeros(&mut self) {
        self.qualifiers.retain(|_, count| *count != 0);
        self.targets.retain(|(_, count)| *count != 0);
    }
}

impl AddAssign<&Self> for Counts {
    fn add_assign(&mut self, other: &Self) {
        self.all += other.all;
        self.with_several += other.with_several;
        self.with_several_in_a_language += other.with_several_in_a_language;
        self.with_several_rows += other.with_several_rows;
        self.with_inferred += other.with_inferred;
        self.with_blank_node += other.with_blank_node;
        self.with_long_iri += other.with_long_iri;
        self.with_wide_number += other.with_wide_number;
        other
            .qualifiers
            .iter()
            .for_each(|(qualifier, count)| self.add_qualifier(qualifier, *count));
        other
            .targets
            .iter()
            .for_each(|(target, count)| self.add_target(*target, *count));
    }
}

/// The things that have one set of classes.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct ProfileCensus {
    pub things: Counts,
    /// By property.
    pub parts: BTreeMap<TermId, Counts>,
    #[serde(with = "sorted_pairs")]
    pub slots: HashMap<Slot<TermId>, Counts>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Census {
    pub profiles: BTreeMap<Profile, ProfileCensus>,
    pub omissions: BTreeMap<Omission, i64>,
    /// The slots that have been counted, for [`size_in_bytes`](Self::size_in_bytes).
    #[serde(skip)]
    slot_count: usize,
}

/// Where the values of some properties go, in all tables alike.
#[derive(Debug, Default, PartialEq)]
pub struct Routing {
    /// The properties by which some thing links to several things that have rows.
    pub link_tables: BTreeSet<TermId>,
    /// The properties of which some thing has several parts.
    pub part_tables: BTreeSet<TermId>,
    /// For each path that leads to an empty list, the slot that takes it.
    pub empty_lists: BTreeMap<Vec<TermId>, Slot<TermId>>,
}

impl Census {
    /// `sign` is 1 to add the descriptions, and -1 to take them away.
    pub fn count(&mut self, described: &Described, sign: i64) {
        for description in &described.descriptions {
            self.count_description(description, sign);
        }
        for omission in &described.omissions {
            *self.omissions.entry(*omission).or_default() += sign;
        }
    }

    fn count_description(&mut self, description: &Description, sign: i64) {
        let profile = self.profiles.entry(description.profile).or_default();
        profile.things.all += sign;
        profile.things.with_blank_node += sign * i64::from(description.uri.starts_with("_:"));
        for parts in description
            .parts
            .chunk_by(|left, right| left.property == right.property)
        {
            let counts = profile.parts.entry(parts[0].property).or_default();
            counts.all += sign;
            counts.with_several += sign * i64::from(parts.len() > 1);
        }
        let of_parts = description.parts.iter().flat_map(|part| &part.fields);
        for field in description.fields.iter().chain(of_parts) {
            if let Some(counts) = profile.slots.get_mut(&field.slot) {
                counts.add_field(field, &description.uri, sign);
            } else {
                self.slot_count += 1;
                profile
                    .slots
                    .entry(field.slot.clone())
                    .or_default()
                    .add_field(field, &description.uri, sign);
            }
        }
    }

    /// Forgets what has been taken away.
    pub fn drop_zeros(&mut self) {
        self.omissions.retain(|_, count| *count != 0);
        self.profiles.retain(|_, profile| profile.things.all != 0);
        for profile in self.profiles.values_mut() {
            profile.parts.retain(|_, counts| counts.all != 0);
            profile.slots.retain(|_, counts| counts.all != 0);
            profile.slots.values_mut().for_each(Counts::drop_zeros);
        }
    }

    pub fn size_in_bytes(&self) -> usize {
        const BYTES_PER_SLOT: usize = 800;
        self.slot_count * BYTES_PER_SLOT
    }

    fn slots(&self) -> impl Iterator<Item = (&Slot<TermId>, &Counts)> {
        self.profiles.values().flat_map(|profile| &profile.slots)
    }

    pub fn properties(&self) -> BTreeSet<TermId> {
        self.slots()
            .flat_map(|(slot, _)| slot.path.iter().copied())
            .collect()
    }

    pub fn decide_routing(&self) -> Routing {
        let mut routing = Routing::default();
        let mut first_lists = BTreeMap::<&[TermId], &Slot<TermId>>::new();
        for (slot, counts) in self.slots() {
            if slot.is_own_link() && counts.with_several_rows > 0 {
                routing.link_tables.insert(slot.path[0]);
            }
            if slot.list.is_some() {
                let first = first_lists.entry(&slot.path).or_insert(slot);
                *first = slot.min(first);
            }
        }
        for (slot, _) in self
            .slots()
            .filter(|(slot, _)| slot.kind == Kind::EmptyList)
        {
            let as_link = || Slot {
                kind: Kind::Link,
                ..slot.clone()
            };
            let taker = first_lists
                .get(&slot.path[..])
                .map_or_else(as_link, |list| (*list).clone());
            routing.empty_lists.insert(slot.path.clone(), taker);
        }
        let parts = self.profiles.values().flat_map(|profile| &profile.parts);
        routing.part_tables.extend(
            parts
                .filter(|(_, counts)| counts.with_several > 0)
                .map(|(property, _)| *property),
        );
        routing
    }
}

impl Routing {
    /// The slot whose column takes the values of this one, and their counts as such.
    pub fn redirect(&self, slot: &Slot<TermId>, counts: &Counts) -> (Slot<TermId>, Counts) {
        let mut counts = counts.clone();
        if slot.kind != Kind::EmptyList {
            return (slot.clone(), counts);
        }
        let taker = &self.empty_lists[&slot.path];
        if taker.list.is_none() {
            // Even if `rdf:nil` has a row, a foreign key must not count on that.
            counts.add_target(None, counts.all);
        }
        (taker.clone(), counts)
    }
}

/// JSON has only texts for keys. The order is fixed, so that equal counts are stored alike.
mod sorted_pairs {
    use super::{Counts, HashMap, Slot, TermId};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    type Map = HashMap<Slot<TermId>, Counts>;

    pub fn serialize<S: Serializer>(map: &Map, serializer: S) -> Result<S::Ok, S::Error> {
        let mut pairs: Vec<_> = map.iter().collect();
        pairs.sort_by_key(|(slot, _)| *slot);
        pairs.serialize(serializer)
    }

    pub fn deserialize<'d, D: Deserializer<'d>>(deserializer: D) -> Result<Map, D::Error> {
        Ok(Vec::<(Slot<TermId>, Counts)>::deserialize(deserializer)?
            .into_iter()
            .collect())
    }
}
