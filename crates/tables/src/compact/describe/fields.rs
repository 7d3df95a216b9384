//! A property's literals and links: which are kept, and in what order.

use super::{Findings, Statement, Tree};
use crate::compact::description::{Field, Item, Omission};
use crate::compact::slot::{Kind, Slot};
use crate::datatypes::{compare_texts, magnitude};
use crate::languages;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use std::cmp::Ordering;

impl<'t> Tree<'t> {
    /// Those that the arguments `languages` and `functional` keep.
    pub(super) fn select_wanted(
        &self,
        statements: &'t [Statement<'t>],
        found: &mut Findings<'t>,
    ) -> Vec<&'t Statement<'t>> {
        let super::Describer {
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

    /// Adds a field for each kind of value.
    pub(super) fn find_fields(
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
pub(super) fn identify<'i>(kind: &Kind, item: &'i Item) -> (&'i str, &'i str) {
    (
        &item.text,
        if kind.needs_qualifier() {
            &item.qualifier
        } else {
            ""
        },
    )
}
