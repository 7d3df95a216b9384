//! The rule: each row of a source gives one triple, unless one of its values is NULL.

use super::keys::{self, Known};
use super::shape::{determined_values, may_meet};
use super::source::{Join, Source};
use super::term_map::{Hint, IfInvalid, Output, Part, Template, TermMap, Value};
use rdb2rdf_common::error::Error;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_sql::{Alias, Expr};
use std::rc::Rc;

/// A graph map that gives this IRI means the rule's own graph.
pub const DEFAULT_GRAPH: &str = "http://www.w3.org/ns/r2rml#defaultGraph";

#[derive(Clone, Debug)]
pub struct Rule {
    /// Where the rule comes from, for messages.
    pub origin: Rc<str>,
    pub source: Source,
    pub subject: TermMap,
    pub predicate: TermMap,
    pub object: TermMap,
    pub graph: GraphName,
    /// A graph that depends on the row.
    pub graph_map: Option<TermMap>,
}

impl Rule {
    pub fn new(
        origin: &Rc<str>,
        source: Source,
        subject: TermMap,
        predicate: TermMap,
        object: TermMap,
    ) -> Self {
        Self {
            origin: Rc::clone(origin),
            source,
            subject,
            predicate,
            object,
            graph: GraphName::default(),
            graph_map: None,
        }
    }

    /// Stands for rules that could not be made: it matches any triple whose subject is an IRI that
    /// starts so. With nothing to start with, blank nodes match too.
    pub fn unknown(subject_start: &str, problem: &Error) -> Vec<Self> {
        let any = |start: &str, output| {
            TermMap::from(Template::new(
                [
                    Part::text(start),
                    Part::Value(Value::broken(problem.clone()), Vec::new()),
                ],
                output,
            ))
        };
        let iri = |start| {
            any(
                start,
                Output::Iri {
                    base: None,
                    if_invalid: IfInvalid::Fail,
                },
            )
        };
        let subjects = [iri(subject_start)]
            .into_iter()
            .chain(subject_start.is_empty().then(|| any("", Output::Blank)));
        let rule = |subject: &TermMap, object| {
            Self::new(
                &"".into(),
                Source::broken(problem.clone()),
                subject.clone(),
                iri(""),
                object,
            )
        };
        subjects
            .flat_map(|subject| {
                [iri(""), any("", Output::Blank), any("", Output::Natural)]
                    .map(|object| rule(&subject, object))
            })
            .collect()
    }

    pub fn term_maps(&self) -> impl Iterator<Item = &TermMap> {
        [&self.subject, &self.predicate, &self.object]
            .into_iter()
            .chain(&self.graph_map)
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.term_maps().flat_map(TermMap::values)
    }

    /// Why the rule cannot run.
    pub fn problem(&self) -> Option<&Error> {
        let joined = self
            .source
            .joins
            .iter()
            .flat_map(|join| [&join.child, &join.parent]);
        self.source.problem.as_ref().or_else(|| {
            self.values()
                .chain(joined)
                .find_map(|value| value.problem.as_ref())
        })
    }

    /// Why the rule does not fit the tables, even if it can still run.
    pub fn misfit(&self) -> Option<&Error> {
        let mut hints = self
            .term_maps()
            .filter_map(TermMap::template)
            .flat_map(|template| &template.hints);
        self.problem().or_else(|| {
            hints.find_map(|hint| {
                if let Hint::Broken(problem) = hint {
                    Some(problem)
                } else {
                    None
                }
            })
        })
    }

    pub fn map_columns(&self, replace: &mut impl FnMut(Alias, &str) -> Expr) -> Self {
        Self {
            origin: Rc::clone(&self.origin),
            source: self.source.map_columns(replace),
            subject: self.subject.map_columns(replace),
            predicate: self.predicate.map_columns(replace),
            object: self.object.map_columns(replace),
            graph: self.graph.clone(),
            graph_map: self.graph_map.as_ref().map(|map| map.map_columns(replace)),
        }
    }

    /// Every column that the rule mentions.
    pub fn columns(&self) -> Vec<(Alias, String)> {
        let mut columns = Vec::new();
        self.map_columns(&mut |alias, name| {
            columns.push((alias, name.to_owned()));
            Expr::Null
        });
        columns
    }

    /// The same rule without the joins that a foreign key makes needless.
    pub fn simplified(mut self) -> Self {
        if self.problem().is_some() || self.source.limit.is_some() {
            return self;
        }
        loop {
            match self
                .source
                .aliases()
                .rev()
                .find_map(|table| self.drop_parent(table))
            {
                Some(simpler) => self = simpler,
                None => return self,
            }
        }
    }

    /// The rule with the child's columns in place of the table `parent`, if that is read only for a
    /// key that is sure to be there.
    fn drop_parent(&self, parent: Alias) -> Option<Self> {
        let (joins, other_joins): (Vec<&Join>, Vec<&Join>) = self
            .source
            .joins
            .iter()
            .partition(|join| join.mentions(parent));
        // Each of the parent's joined columns, and the value that it is joined to.
        let stand_ins: Vec<(&str, &Value)> = joins
            .iter()
            .map(|join| join.sides(parent))
            .collect::<Option<_>>()?;
        if !self.is_parent_sure(parent, &joins, &stand_ins) {
            return None;
        }
        let stand_in = |column: &str| {
            let found = stand_ins.iter().find(|(joined, _)| *joined == column);
            found.map(|(_, value)| &value.expr)
        };

        let mut rest = self.clone();
        rest.source.joins = other_joins.into_iter().cloned().collect();
        let needs_parent =
            |(table, column): &(Alias, String)| *table == parent && stand_in(column).is_none();
        if rest.columns().iter().any(needs_parent) {
            return None;
        }
        // The join left out the rows where a value is NULL. A term map does so for those it reads.
        for (column, value) in &stand_ins {
            if !rest
                .values()
                .any(|read| read.column() == Some((parent, column)))
            {
                rest.source
                    .conditions
                    .push(value.expr.clone().not_null_test());
            }
        }
        rest.source.tables.remove(parent.0);
        let mut renumber = |alias: Alias, name: &str| {
            let moves_up = alias > parent && alias != Hint::KNOWN;
            Alias(alias.0 - usize::from(moves_up)).column(name)
        };
        Some(rest.map_columns(&mut |alias, name| match stand_in(name) {
            Some(value) if alias == parent => value.map_columns(&mut renumber),
            _ => renumber(alias, name),
        }))
    }

    /// Whether a foreign key, or the mapping's author, promises that the joins find their row.
    fn is_parent_sure(&self, parent: Alias, joins: &[&Join], stand_ins: &[(&str, &Value)]) -> bool {
        let Some((child, _)) = stand_ins.first().and_then(|(_, value)| value.column()) else {
            return false;
        };
        let (child_table, parent_table) =
            (&self.source.tables[child.0], &self.source.tables[parent.0]);
        let is_joined = |own: &str, referenced: &str| {
            let mut pairs = stand_ins.iter();
            pairs.any(|(name, value)| *name == referenced && value.column() == Some((child, own)))
        };
        let is_guaranteed = keys::find_guarantee(child_table, parent_table, is_joined)
            .is_some_and(|key| key.columns.len() == stand_ins.len());

        let is_promised = |join: &&Join| {
            join.is_promised
                && join.parent.expr.mentions(parent)
                && join.child.expr.mentions(child)
                && keys::make_same_terms(&join.child.sql_type, &join.parent.sql_type)
        };
        let shows_all_rows = parent_table
            .table
            .as_ref()
            .is_some_and(|table| !table.has_row_security);
        is_guaranteed || (shows_all_rows && joins.iter().all(is_promised))
    }

    /// Whether two rows can never give the same quad, because the terms tell a key of every table.
    pub fn is_duplicate_free(&self) -> bool {
        let mut templates = self.term_maps().filter_map(TermMap::template);
        let told_values = self.term_maps().flat_map(determined_values);
        let known = Known {
            columns: told_values.filter_map(Value::column).collect(),
            ..Known::default()
        };
        !templates.any(|template| template.is_per_element) && self.source.is_determined_by(known)
    }

    /// Whether the two rules may give the same quad.
    pub fn may_overlap(&self, other: &Self) -> bool {
        (self.graph_map.is_some() || other.graph_map.is_some() || self.graph == other.graph)
            && may_meet(&self.predicate, &other.predicate)
            && may_meet(&self.object, &other.object)
            && may_meet(&self.subject, &other.subject)
    }
}
