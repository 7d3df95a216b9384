//! From the triples of a node, and of the blank nodes that it owns, to descriptions.
//!
//! An owned node becomes a part or a cell of a list if all that is said of it fits in columns.
//! Otherwise something must refer to it, so it gets a row and a description of its own.

mod fields;
mod lists;
mod parts;

use super::description::{Description, Field, Item, Omission, Part, Triple};
use super::literals;
use super::nodes::{Nodes, Placement};
use super::slot::Kind;
use crate::census::things::{Profile, ProfileNumbering};
use crate::row_size::LONGEST_INDEXED;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::id::{self, TermId};
use rdb2rdf_rdf::term::Term;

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
}
