//! Makes the quads of one row of a scan. A term that several rules share is built once.
//! <https://www.w3.org/TR/r2rml/#generated-rdf>

mod checks;
mod slot;

pub use checks::{check_literal, complete_iri};

use super::natural::SqlValue;
use super::rule::DEFAULT_GRAPH;
use super::scan::ScannedRule;
use super::term_map::TermMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_rdf::term::Quad;
use slot::Slot;

pub trait SqlRow {
    fn value(&self, column: usize) -> Option<SqlValue<'_>>;
    /// The elements of an array that are not NULL.
    fn elements(&self, column: usize) -> Vec<SqlValue<'_>>;
    /// Does what [`SqlValue::write`] does with the column's value, unless that is NULL.
    fn write(&self, column: usize, out: &mut String) -> Option<bool>;
}

struct RuleSlots {
    scanned: ScannedRule,
    /// The slots of the subject, predicate and object.
    slots: [usize; 3],
    graph_slot: Option<usize>,
    /// The pattern matches whatever the rule gives.
    is_all_wanted: bool,
}

pub struct RowReader {
    rules: Vec<RuleSlots>,
    slots: Vec<Slot>,
    pattern: Pattern,
    row_number: u64,
}

impl RowReader {
    pub fn new(rules: Vec<ScannedRule>, pattern: Pattern) -> Self {
        let mut slots: Vec<Slot> = Vec::new();
        let mut slot = |(map, columns): (&TermMap, &Vec<usize>)| {
            slots
                .iter()
                .position(|slot| slot.serves(map, columns))
                .unwrap_or_else(|| {
                    slots.push(Slot::new(map, columns));
                    slots.len() - 1
                })
        };
        let has_open_triple = matches!(
            pattern,
            Pattern {
                subject: None,
                predicate: None,
                object: None,
                datatype: None,
                language: None,
                graph: _
            }
        );
        let assign_slots = |scanned: ScannedRule| {
            let slots: Vec<usize> = scanned
                .rule
                .term_maps()
                .zip(&scanned.columns)
                .map(&mut slot)
                .collect();
            let graph_slot = slots.get(3).copied();
            let is_all_wanted = has_open_triple
                && graph_slot.is_none()
                && pattern.matches_graph(scanned.rule.graph.term());
            RuleSlots {
                scanned,
                slots: [slots[0], slots[1], slots[2]],
                graph_slot,
                is_all_wanted,
            }
        };
        Self {
            rules: rules.into_iter().map(assign_slots).collect(),
            slots,
            pattern,
            row_number: 0,
        }
    }

    /// Sends each quad that matches the pattern, with the position of its rule.
    pub fn read(
        &mut self,
        row: &impl SqlRow,
        mut emit: impl FnMut(usize, Quad<'_>) -> Result<()>,
    ) -> Result<()> {
        self.row_number += 1;
        for (position, rule) in self.rules.iter().enumerate() {
            let RuleSlots {
                scanned,
                slots,
                graph_slot,
                is_all_wanted,
            } = rule;
            let holds = |guard| matches!(row.value(guard), Some(SqlValue::Boolean(true)));
            if !scanned.guard.is_none_or(holds) {
                continue;
            }
            let mut fill = |slot: usize| self.slots[slot].fill(row, self.row_number);
            let has_triple = fill(slots[0]) && fill(slots[1]) && fill(slots[2]);
            if !has_triple || !graph_slot.is_none_or(fill) {
                continue;
            }
            let subject = &self.slots[slots[0]];
            let predicate = &self.slots[slots[1]];
            let object = &self.slots[slots[2]];
            let graph = graph_slot.map(|slot| &self.slots[slot]);
            let named = graph
                .map(|slot| slot.term(0))
                .filter(|name| name.text() != DEFAULT_GRAPH);
            let fault = subject
                .fault
                .as_ref()
                .or(predicate.fault.as_ref())
                .or(object.fault.as_ref());
            let fault = fault.or_else(|| graph?.fault.as_ref());
            for index in 0..object.count() {
                let quad = Quad {
                    subject: subject.term(0),
                    predicate: predicate.text(0),
                    object: object.term(index),
                    graph: named.or_else(|| scanned.rule.graph.term()),
                };
                if *is_all_wanted || self.pattern.matches(quad) {
                    if let Some(fault) = fault {
                        return Err(fault.clone().at(&scanned.rule.origin));
                    }
                    emit(position, quad)?;
                }
            }
        }
        Ok(())
    }
}
