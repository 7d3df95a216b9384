//! Which nodes of a graph are things, and the classes of each.

use super::omissions::Omission;
use foldhash::HashMap;
use rdb2rdf_rdf::id::{Kind, TermId};
use rdb2rdf_reason::schema::Schema;
use rdb2rdf_reason::vocabulary::Side;

/// Stands for the class of the things that have none.
pub const NO_CLASS: TermId = 0;

/// The number of a set of classes. Things have few different sets.
pub type Profile = u32;

/// The ids of the words that set schema data apart.
pub struct SchemaWords {
    pub never_a_class: Vec<TermId>,
    /// The classes whose members are schema nodes.
    pub classes: Vec<TermId>,
    /// The class of the cells of a list, which belong to whatever refers to them.
    pub lists: Vec<TermId>,
    /// The predicates whose subjects are schema nodes.
    pub from_schema_nodes: Vec<TermId>,
    /// Those of them whose objects are too.
    pub between_schema_nodes: Vec<TermId>,
}

impl SchemaWords {
    pub fn is_class(&self, class: TermId) -> bool {
        Kind::of(class) == Kind::Iri && !self.never_a_class.contains(&class)
    }

    /// Whether the triple makes its subject a schema node.
    pub fn declares(&self, [_, predicate, object]: [TermId; 3], rdf_type: TermId) -> bool {
        let has_schema_class = predicate == rdf_type && self.classes.contains(&object);
        has_schema_class || self.from_schema_nodes.contains(&predicate)
    }

    /// A class, property or ontology that is a member of any other class is a thing too.
    pub fn unordinary_classes(&self) -> Vec<TermId> {
        [&self.never_a_class[..], &self.classes, &self.lists].concat()
    }
}

/// What the arguments let into the tables.
pub struct Selection {
    pub words: SchemaWords,
    pub tbox: bool,
    /// Whether the things without a class get a table.
    pub keeps_things: bool,
    /// The classes that get tables, if not all do.
    pub chosen: Option<Vec<TermId>>,
}

impl Selection {
    /// The predicates whose statements stay out of the tables, even those about a thing.
    pub fn schema_predicates(&self) -> &[TermId] {
        if self.tbox {
            &[]
        } else {
            &self.words.from_schema_nodes
        }
    }

    /// The classes that get no table because their members are schema data.
    pub fn schema_classes(&self) -> &[TermId] {
        if self.tbox { &[] } else { &self.words.classes }
    }

    pub fn is_chosen(&self, class: TermId) -> bool {
        let chosen = self.chosen.as_ref();
        chosen.is_none_or(|chosen| chosen.contains(&class))
    }

    /// Turns a node's types into the sorted classes whose tables it belongs in.
    pub fn choose_classes(&self, types: &mut Vec<TermId>) {
        types.retain(|class| self.words.is_class(*class) && !self.schema_classes().contains(class));
        if types.is_empty() {
            types.extend(self.keeps_things.then_some(NO_CLASS));
            return;
        }
        types.retain(|class| self.is_chosen(*class));
        types.sort_unstable();
        types.dedup();
    }

    /// Why no table says that a thing has this type, if none does.
    pub fn omission_of_type(&self, class: TermId) -> Option<Omission> {
        if !self.words.is_class(class) {
            Some(Omission::TypeThatIsNoClass)
        } else if !self.is_chosen(class) {
            Some(Omission::UnchosenClass)
        } else {
            None
        }
    }

    /// Why a statement is left out whose subject or object has no row.
    pub fn omission_without_row(&self) -> Omission {
        match self.chosen {
            Some(_) => Omission::UnchosenClass,
            None => Omission::ThingWithoutClass,
        }
    }
}

pub struct Thing {
    pub term: TermId,
    /// Its id in the tables.
    pub id: i64,
    pub profile: Profile,
}

#[derive(Default)]
pub struct Things {
    /// In the order of their terms.
    pub all: Vec<Thing>,
    /// The sorted classes of each profile.
    pub profiles: Vec<Vec<TermId>>,
}

impl Things {
    pub fn get(&self, term: TermId) -> Option<&Thing> {
        self.position(term).map(|position| &self.all[position])
    }

    pub fn get_mut(&mut self, term: TermId) -> Option<&mut Thing> {
        self.position(term).map(|position| &mut self.all[position])
    }

    fn position(&self, term: TermId) -> Option<usize> {
        self.all
            .binary_search_by_key(&term, |thing| thing.term)
            .ok()
    }

    /// The classes of a profile that keep a property: its domains or ranges, or else all.
    pub fn classes_keeping(
        &self,
        profile: Profile,
        property: TermId,
        side: Side,
        schema: &Schema,
    ) -> Vec<TermId> {
        let classes = &self.profiles[profile as usize];
        let mut declared = schema.declared_classes(&schema.implied_predicates(property), side);
        declared.retain(|class| classes.binary_search(class).is_ok());
        declared.sort_unstable();
        declared.dedup();
        if declared.is_empty() {
            classes.clone()
        } else {
            declared
        }
    }
}

/// Gives each different set of classes a number.
#[derive(Clone, Default, serde::Deserialize, serde::Serialize)]
#[serde(from = "Vec<Vec<TermId>>", into = "Vec<Vec<TermId>>")]
pub struct ProfileNumbering {
    numbers: HashMap<Vec<TermId>, Profile>,
    profiles: Vec<Vec<TermId>>,
    bytes: usize,
}

impl ProfileNumbering {
    pub fn intern(&mut self, classes: &[TermId]) -> Profile {
        const ENTRY_OVERHEAD: usize = 100;
        if let Some(profile) = self.numbers.get(classes) {
            return *profile;
        }
        let profile = self.profiles.len() as Profile;
        self.profiles.push(classes.to_vec());
        self.numbers.insert(classes.to_vec(), profile);
        self.bytes += 2 * size_of_val(classes) + ENTRY_OVERHEAD;
        profile
    }

    pub fn classes(&self, profile: Profile) -> &[TermId] {
        &self.profiles[profile as usize]
    }

    pub fn size_in_bytes(&self) -> usize {
        self.bytes
    }

    pub fn into_profiles(self) -> Vec<Vec<TermId>> {
        self.profiles
    }
}

impl From<Vec<Vec<TermId>>> for ProfileNumbering {
    fn from(profiles: Vec<Vec<TermId>>) -> Self {
        let mut numbering = Self::default();
        for classes in &profiles {
            numbering.intern(classes);
        }
        numbering
    }
}

impl From<ProfileNumbering> for Vec<Vec<TermId>> {
    fn from(numbering: ProfileNumbering) -> Self {
        numbering.into_profiles()
    }
}
