//! Lists that can be arrays.

use super::{Findings, Statement, Tree};
use crate::compact::description::{Field, Item, Triple};
use crate::compact::slot::{Kind, Slot};
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::rdf;

struct ListCells<'s> {
    firsts: Vec<&'s Statement<'s>>,
    /// Those of the cells, and the one that refers to the first.
    triples: Vec<Triple>,
}

impl<'t> Tree<'t> {
    /// Whether the object starts a well-formed list of one kind that nothing else refers to.
    pub(super) fn find_list(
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
}
