//! Blank nodes that need no key.

use super::fields::identify;
use super::{Findings, Statement, Tree};
use crate::compact::description::{Field, Part};
use crate::compact::slot::Slot;
use foldhash::HashSet;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::id::TermId;

/// A blank node that lies deeper gets a row, so that a long chain does not become long names.
const DEEPEST_PART: usize = 4;

impl<'t> Tree<'t> {
    /// Gives the statements whose objects are no parts.
    pub(super) fn find_parts(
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
}

/// A slot, with the text and the qualifier of each value.
type FieldContents = (Slot<TermId>, Vec<(String, String)>);

/// The same for two parts that would be the same row.
fn list_contents(part: &Part) -> Vec<FieldContents> {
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
