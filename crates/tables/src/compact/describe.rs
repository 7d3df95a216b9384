//! From the triples of a node, and of the blank nodes that it owns, to descriptions.
//!
//! An owned node becomes a part or a cell of a list if all that is said of it fits in columns.
//! Otherwise something must refer to it, so it gets a row and a description of its own.

use super::description::{Description, Field, Item, Omission, Part, Triple};
use super::literals;
use super::nodes::{Nodes, Placement};
use super::slot::{Kind, Slot};
use crate::census::things::{Profile, ProfileNumbering};
use crate::datatypes::{compare_texts, magnitude};
use crate::languages;
use crate::row_size::LONGEST_INDEXED;
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::id::{self, TermId};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::rdf;
use std::cmp::Ordering;

/// A blank node that lies deeper gets a row, so that a long chain does not become long names.
const DEEPEST_PART: usize = 4;

pub struct Statement<'s> {
    pub triple: Triple,
    pub object: Term<'s>,
    pub is_asserted: bool,
    /// What the `datatypes` argument makes of the object.
    pub custom: CustomValue<'s>,
}

pub enum CustomValue<'s> {
    NotListed,
    Refused,
    Converted { entry: &'s str, text: String },
}

/// What is the same for all nodes of a graph.
pub struct Describer<'d> {
    pub nodes: &'d Nodes,
    pub profiles: &'d ProfileNumbering,
    pub languages: &'d [String],
    pub functional: &'d [TermId],
    pub rdf_type: TermId,
    /// `None` if the store lacks the word.
    pub rdf_first: Option<TermId>,
    pub rdf_rest: Option<TermId>,
}

#[derive(Default)]
pub struct Described {
    pub descriptions: Vec<Description>,
    /// Those that fit no column.
    pub other_triples: Vec<Triple>,
    /// One for each asserted triple that is left out.
    pub omissions: Vec<Omission>,
}

/// What has been found in the statements of one node and of its parts.
#[derive(Default)]
struct Findings<'s> {
    fields: Vec<Field>,
    parts: Vec<Part>,
    /// Owned nodes that need a row.
    rows: Vec<&'s Statement<'s>>,
    other_triples: Vec<Triple>,
    omissions: Vec<Omission>,
}

impl Describer<'_> {
    /// `statements` are those of the root and of the nodes that it owns. They may repeat.
    pub fn describe(
        &self,
        root: TermId,
        uri: &str,
        mut statements: Vec<Statement<'_>>,
    ) -> Result<Described> {
        statements.retain(|statement| statement.is_asserted || self.keeps_inferred(statement));
        statements.sort_unstable_by_key(|statement| (statement.triple, !statement.is_asserted));
        statements.dedup_by_key(|statement| statement.triple);
        let tree = Tree {
            describer: self,
            statements: &statements,
        };

        let mut described = Described::default();
        match self.nodes.get(root) {
            Some(Placement::Row(profile)) => {
                let mut pending =
                    tree.describe_row(root, uri.to_owned(), profile, &mut described)?;
                while let Some(reference) = pending.pop() {
                    pending.extend(tree.describe_owned(reference, &mut described)?);
                }
            }
            Some(Placement::LeftOut(omission)) => {
                let asserted = statements.iter().filter(|statement| statement.is_asserted);
                described.omissions.extend(asserted.map(|_| omission));
            }
            Some(Placement::Owned(_)) | None => {}
        }
        Ok(described)
    }

    /// Inferred types are in the profiles already. An inferred link must not be a second reference
    /// to a part or a list, nor one to a blank node of the ontology's graph.
    fn keeps_inferred(&self, statement: &Statement<'_>) -> bool {
        let [_, predicate, object] = statement.triple;
        let is_blank = id::Kind::of(object) == id::Kind::Blank;
        predicate != self.rdf_type
            && (!is_blank || matches!(self.nodes.get(object), Some(Placement::Row(_))))
    }

    fn is_owned(&self, node: TermId) -> bool {
        id::Kind::of(node) == id::Kind::Blank
            && matches!(self.nodes.get(node), Some(Placement::Owned(_)))
    }

    fn is_list_word(&self, predicate: TermId) -> bool {
        [self.rdf_first, self.rdf_rest].contains(&Some(predicate))
    }

    /// `None` if the object fits no column.
    fn convert(&self, statement: &Statement<'_>) -> Option<(Kind, Item)> {
        let (kind, item) = match &statement.custom {
            CustomValue::Refused => return None,
            CustomValue::Converted { entry, text } => {
                let qualifier = statement.object.datatype()?.to_owned();
                (
                    Kind::Custom((*entry).to_owned()),
                    Item {
                        text: text.clone(),
                        qualifier,
                        ..Item::default()
                    },
                )
            }
            CustomValue::NotListed if statement.object.is_literal() => {
                literals::convert(statement.object)?
            }
            CustomValue::NotListed => (Kind::Link, self.convert_link(statement)?),
        };
        Some((
            kind,
            Item {
                is_inferred: !statement.is_asserted,
                ..item
            },
        ))
    }

    fn convert_link(&self, statement: &Statement<'_>) -> Option<Item> {
        let text = statement.object.column().into_owned();
        let placement = match self.nodes.get(statement.triple[2]) {
            Some(Placement::Owned(_)) => Some(self.nodes.of_things),
            placement => placement,
        };
        let target = match placement {
            Some(Placement::Row(profile)) => Some(profile),
            _ => None,
        };
        (text.len() <= LONGEST_INDEXED).then(|| Item {
            text,
            target,
            ..Item::default()
        })
    }
}

/// The sorted statements of a root and of the nodes that it owns.
struct Tree<'t> {
    describer: &'t Describer<'t>,
    statements: &'t [Statement<'t>],
}

impl<'t> Tree<'t> {
    fn statements_of(&self, node: TermId) -> &'t [Statement<'t>] {
        let start = self
            .statements
            .partition_point(|statement| statement.triple[0] < node);
        let rest = &self.statements[start..];
        &rest[..rest.partition_point(|statement| statement.triple[0] == node)]
    }

    /// Gives the references to owned nodes that need a row too.
    fn describe_row(
        &self,
        node: TermId,
        uri: String,
        profile: Profile,
        described: &mut Described,
    ) -> Result<Vec<&'t Statement<'t>>> {
        let mut found = Findings::default();
        if uri.len() > LONGEST_INDEXED {
            self.statements_of(node)
                .iter()
                .for_each(|statement| self.set_aside(statement, &mut found));
        } else {
            self.find_values(
                node,
                &[],
                self.describer.profiles.classes(profile),
                &mut found,
            )?;
            described.descriptions.push(Description {
                uri,
                profile,
                fields: found.fields,
                parts: found.parts,
            });
        }
        described.other_triples.extend(found.other_triples);
        described.omissions.extend(found.omissions);
        Ok(found.rows)
    }

    /// As [`describe_row`](Self::describe_row), for the object of the reference.
    fn describe_owned(
        &self,
        reference: &Statement<'_>,
        described: &mut Described,
    ) -> Result<Vec<&'t Statement<'t>>> {
        let node = reference.triple[2];
        let omission = match self.describer.nodes.of_things {
            Placement::Row(profile) => {
                return self.describe_row(
                    node,
                    reference.object.column().into_owned(),
                    profile,
                    described,
                );
            }
            Placement::LeftOut(omission) => omission,
            Placement::Owned(_) => return Ok(Vec::new()),
        };
        let asserted = || {
            self.statements_of(node)
                .iter()
                .filter(|statement| statement.is_asserted)
        };
        described.omissions.extend(asserted().map(|_| omission));
        Ok(asserted()
            .filter(|statement| self.describer.is_owned(statement.triple[2]))
            .collect())
    }

    /// For a statement that fits no column.
    fn set_aside(&self, statement: &'t Statement<'t>, found: &mut Findings<'t>) {
        if !statement.is_asserted {
            return;
        }
        found.other_triples.push(statement.triple);
        if self.describer.is_owned(statement.triple[2]) {
            found.rows.push(statement);
        }
        if statement.object.text().contains('\0') {
            found.omissions.push(Omission::Nul);
        }
    }

    /// `above` is the path to the node, and `classes` are those whose tables it is in.
    fn find_values(
        &self,
        node: TermId,
        above: &[TermId],
        classes: &[TermId],
        found: &mut Findings<'t>,
    ) -> Result<()> {
        for statements in self
            .statements_of(node)
            .chunk_by(|left, right| left.triple[1] == right.triple[1])
        {
            interrupt::check()?;
            let property = statements[0].triple[1];
            if property == self.describer.rdf_type {
                let without_table = statements
                    .iter()
                    .filter(|statement| !classes.contains(&statement.triple[2]));
                without_table.for_each(|statement| self.set_aside(statement, found));
                continue;
            }
            let path = [above, &[property]].concat();
            if let [only] = statements
                && self.find_list(only, &path, found)
            {
                continue;
            }
            let wanted = self.select_wanted(statements, found);
            let values = self.find_parts(wanted, &path, found)?;
            self.find_fields(values, &path, found);
        }
        Ok(())
    }

    /// Those that the arguments `languages` and `functional` keep.
    fn select_wanted(
        &self,
        statements: &'t [Statement<'t>],
        found: &mut Findings<'t>,
    ) -> Vec<&'t Statement<'t>> {
        let Describer {
            languages,
            functional,
            ..
        } = self.describer;
        let mut omit = |statement: &Statement<'_>, omission| {
            found
                .omissions
                .extend(statement.is_asserted.then_some(omission));
        };
        let mut wanted: Vec<_> = statements.iter().collect();
        let is_unwanted = |statement: &mut &Statement<'_>| {
            !languages::is_kept(languages, statement.object.language())
        };
        wanted
            .extract_if(.., is_unwanted)
            .for_each(|statement| omit(statement, Omission::Language));
        if functional.contains(&statements[0].triple[1]) {
            let rank =
                |statement: &Statement<'_>| languages::rank(languages, statement.object.language());
            let is_owned =
                |statement: &mut &Statement<'_>| self.describer.is_owned(statement.triple[2]);
            let owned: Vec<_> = wanted.extract_if(.., is_owned).collect();
            wanted.sort_by(|left, right| {
                rank(left)
                    .cmp(&rank(right))
                    .then_with(|| compare_terms(left.object, right.object))
            });
            wanted
                .drain(wanted.len().min(1)..)
                .for_each(|statement| omit(statement, Omission::Functional));
            wanted.extend(owned);
        }
        wanted
    }

    /// Whether the object starts a well-formed list of one kind that nothing else refers to.
    fn find_list(
        &self,
        reference: &'t Statement<'t>,
        path: &[TermId],
        found: &mut Findings<'t>,
    ) -> bool {
        // The tail of a list that has failed is no list of its own.
        if !reference.is_asserted || self.describer.is_list_word(reference.triple[1]) {
            return false;
        }
        let Some(ListCells { firsts, triples }) = self.follow_list(reference) else {
            return false;
        };
        let Some(converted) = firsts
            .iter()
            .map(|first| self.describer.convert(first))
            .collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        let slot_of = |(kind, item): &(Kind, Item)| {
            (
                kind.clone(),
                Some(if kind.needs_qualifier() {
                    item.qualifier.clone()
                } else {
                    String::new()
                }),
            )
        };
        let (kind, list) = converted.first().map_or((Kind::EmptyList, None), slot_of);
        if converted
            .iter()
            .map(slot_of)
            .any(|(other_kind, other_list)| other_kind != kind || other_list != list)
        {
            return false;
        }
        let items = converted.into_iter().map(|(_, item)| item).collect();
        found.fields.push(Field {
            slot: Slot {
                path: path.to_vec(),
                kind,
                list,
            },
            items,
            triples,
        });
        found.rows.extend(
            firsts
                .into_iter()
                .filter(|first| self.describer.is_owned(first.triple[2])),
        );
        true
    }

    fn follow_list(&self, reference: &'t Statement<'t>) -> Option<ListCells<'t>> {
        let is_nil = |statement: &Statement<'_>| statement.object == Term::Iri(rdf::NIL.as_str());
        if !is_nil(reference) && !self.describer.is_owned(reference.triple[2]) {
            return None;
        }
        let mut cells = ListCells {
            firsts: Vec::new(),
            triples: vec![reference.triple],
        };
        let mut to_cell = reference;
        while !is_nil(to_cell) {
            let cell = Some(to_cell.triple[2]).filter(|cell| self.describer.is_owned(*cell))?;
            let statements @ [_, _] = self.statements_of(cell) else {
                return None;
            };
            let find = |word| {
                statements
                    .iter()
                    .find(|it| Some(it.triple[1]) == word && it.is_asserted)
            };
            let (first, rest) = (
                find(self.describer.rdf_first)?,
                find(self.describer.rdf_rest)?,
            );
            cells.firsts.push(first);
            cells.triples.extend([first.triple, rest.triple]);
            to_cell = rest;
        }
        Some(cells)
    }

    /// Gives the statements whose objects are no parts.
    fn find_parts(
        &self,
        statements: Vec<&'t Statement<'t>>,
        path: &[TermId],
        found: &mut Findings<'t>,
    ) -> Result<Vec<&'t Statement<'t>>> {
        let mut others = Vec::new();
        let mut contents_so_far = HashSet::default();
        let is_alone = statements.len() == 1;
        for statement in statements {
            // Of two parts with the same values, one needs a key.
            match self.try_part(statement, path)? {
                Some((part, within))
                    if is_alone || contents_so_far.insert(list_contents(&part)) =>
                {
                    found.parts.push(part);
                    found.rows.extend(within.rows);
                    found.omissions.extend(within.omissions);
                }
                _ => others.push(statement),
            }
        }
        Ok(others)
    }

    /// Also gives what else has been found within the part.
    fn try_part(
        &self,
        reference: &'t Statement<'t>,
        path: &[TermId],
    ) -> Result<Option<(Part, Findings<'t>)>> {
        let [_, property, node] = reference.triple;
        if path.len() > DEEPEST_PART
            || !self.describer.is_owned(node)
            || self.describer.is_list_word(property)
        {
            return Ok(None);
        }
        if self
            .statements_of(node)
            .iter()
            .any(|statement| self.describer.is_list_word(statement.triple[1]))
        {
            return Ok(None);
        }
        let mut within = Findings::default();
        self.find_values(node, path, &[], &mut within)?;
        let has_repeated_parts = within
            .parts
            .windows(2)
            .any(|pair| pair[0].property == pair[1].property);
        let is_empty = within.fields.is_empty() && within.parts.is_empty();
        if is_empty || has_repeated_parts || !within.other_triples.is_empty() {
            return Ok(None);
        }
        let mut part = Part {
            property,
            fields: std::mem::take(&mut within.fields),
            references: vec![reference.triple],
        };
        for inner in within.parts.drain(..) {
            part.fields.extend(inner.fields);
            part.references.extend(inner.references);
        }
        Ok(Some((part, within)))
    }

    /// Adds a field for each kind of value.
    fn find_fields(
        &self,
        statements: Vec<&'t Statement<'t>>,
        path: &[TermId],
        found: &mut Findings<'t>,
    ) {
        let mut values = Vec::new();
        for statement in statements {
            match self.describer.convert(statement) {
                Some((kind, item)) => values.push(SortedValue {
                    kind,
                    size: magnitude(statement.object),
                    item,
                    statement,
                }),
                None => self.set_aside(statement, found),
            }
        }
        values.sort_by(SortedValue::compare);
        let first_field = found.fields.len();
        for SortedValue {
            kind,
            item,
            statement,
            ..
        } in values
        {
            if self.describer.is_owned(statement.triple[2]) {
                found.rows.push(statement);
            }
            if found.fields[first_field..]
                .last()
                .is_none_or(|field| field.slot.kind != kind)
            {
                let slot = Slot {
                    path: path.to_vec(),
                    kind,
                    list: None,
                };
                found.fields.push(Field {
                    slot,
                    items: Vec::new(),
                    triples: Vec::new(),
                });
            }
            let last = found.fields.len() - 1;
            let field = &mut found.fields[last];
            field
                .triples
                .extend(statement.is_asserted.then_some(statement.triple));
            let identity = identify(&field.slot.kind, &item);
            if field
                .items
                .last()
                .is_none_or(|earlier| identify(&field.slot.kind, earlier) != identity)
            {
                field.items.push(item);
            }
        }
    }
}

struct ListCells<'s> {
    firsts: Vec<&'s Statement<'s>>,
    /// Those of the cells, and the one that refers to the first.
    triples: Vec<Triple>,
}

struct SortedValue<'s> {
    kind: Kind,
    size: f64,
    item: Item,
    statement: &'s Statement<'s>,
}

impl SortedValue<'_> {
    fn compare(&self, other: &Self) -> Ordering {
        // The digits of a number tell its order exactly, whatever its type.
        let is_number = self.kind == Kind::Number;
        let by_size = || {
            if is_number {
                Ordering::Equal
            } else {
                self.size.total_cmp(&other.size)
            }
        };
        self.kind
            .cmp(&other.kind)
            .then_with(by_size)
            .then_with(|| compare_texts(&self.item.text, &other.item.text, is_number))
            .then_with(|| self.item.qualifier.cmp(&other.item.qualifier))
    }
}

fn compare_terms(left: Term<'_>, right: Term<'_>) -> Ordering {
    magnitude(left)
        .total_cmp(&magnitude(right))
        .then_with(|| left.cmp(&right))
}

/// The same for two items that a column cannot tell apart.
fn identify<'i>(kind: &Kind, item: &'i Item) -> (&'i str, &'i str) {
    (
        &item.text,
        if kind.needs_qualifier() {
            &item.qualifier
        } else {
            ""
        },
    )
}

/// The same for two parts that would be the same row.
fn list_contents(part: &Part) -> Vec<(Slot<TermId>, Vec<(String, String)>)> {
    let list_values = |field: &Field| {
        let identities = field
            .items
            .iter()
            .map(|item| identify(&field.slot.kind, item));
        let values = identities.map(|(text, qualifier)| (text.to_owned(), qualifier.to_owned()));
        (field.slot.clone(), values.collect())
    };
    part.fields.iter().map(list_values).collect()
}
