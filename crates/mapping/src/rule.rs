//! The rule: each row of a source gives one triple, unless one of its values is NULL.

use super::natural::TypeKind;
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
        while let Some(simpler) = self
            .source
            .aliases()
            .rev()
            .filter(|_| self.problem().is_none())
            .find_map(|table| self.without(table))
        {
            self = simpler;
        }
        self
    }

    fn without(&self, parent: Alias) -> Option<Self> {
        let (joins, others): (Vec<&Join>, Vec<&Join>) = self
            .source
            .joins
            .iter()
            .partition(|join| join.mentions(parent));
        let pairs: Vec<(&str, &Value)> = joins
            .iter()
            .map(|join| join.sides(parent))
            .collect::<Option<_>>()?;
        let parent_table = self.source.tables[parent.0]
            .table
            .as_ref()
            .filter(|table| !table.has_row_security)?;
        let (child, _) = pairs.first()?.1.column()?;
        let is_promised = joins.iter().all(|join| {
            join.is_promised && join.parent.expr.mentions(parent) && join.child.expr.mentions(child)
        });
        let is_guaranteed = self.source.tables[child.0]
            .constrained()
            .is_some_and(|table| {
                table
                    .foreign_keys
                    .iter()
                    .filter(|key| key.is_guaranteed && key.parent == parent_table.oid)
                    .any(|key| {
                        let is_paired = |(own, referenced): (&String, &String)| {
                            pairs.iter().any(|(name, value)| {
                                name == referenced && value.column() == Some((child, own))
                            })
                        };
                        key.columns.len() == pairs.len()
                            && key.columns.iter().zip(&key.parent_columns).all(is_paired)
                    })
            });
        let has_same_text = |join: &&Join| {
            let kinds = [&join.child, &join.parent].map(|value| value.sql_type.kind);
            let is_integer = |kind| matches!(kind, &TypeKind::Integer { .. });
            (kinds[0] == kinds[1] || kinds.iter().all(is_integer))
                && join.child.sql_type.has_exact_equality()
                && join.parent.sql_type.has_exact_equality()
        };
        if !(is_promised || is_guaranteed)
            || !joins.iter().all(has_same_text)
            || self.source.limit.is_some()
        {
            return None;
        }
        let mut rest = self.clone();
        rest.source.joins = others.into_iter().cloned().collect();
        if rest.columns().iter().any(|(alias, column)| {
            *alias == parent && !pairs.iter().any(|(name, _)| name == column)
        }) {
            return None;
        }
        let unread: Vec<Expr> = pairs
            .iter()
            .filter(|(name, _)| {
                !rest
                    .values()
                    .any(|value| value.column() == Some((parent, name)))
            })
            .map(|(_, value)| value.expr.clone())
            .collect();
        rest.source
            .conditions
            .extend(unread.into_iter().map(Expr::not_null_test));
        rest.source.tables.remove(parent.0);
        let renumbered = |alias: Alias, name: &str| {
            Alias(alias.0 - usize::from(alias > parent && alias != Hint::KNOWN)).column(name)
        };
        Some(rest.map_columns(&mut |alias, name| {
            match pairs
                .iter()
                .find(|(column, _)| alias == parent && *column == name)
            {
                Some((_, value)) => value.expr.map_columns(&mut { renumbered }),
                None => renumbered(alias, name),
            }
        }))
    }

    /// Whether two rows can never give the same quad, because the terms tell a key of every table.
    pub fn is_duplicate_free(&self) -> bool {
        let mut known: Vec<(Alias, &str)> = self
            .term_maps()
            .flat_map(determined_values)
            .filter_map(Value::column)
            .collect();
        for join in
            self.source.joins.iter().filter(|join| {
                join.is_native() && join.child.sql_type.oid == join.parent.sql_type.oid
            })
        {
            if let (Some(child), Some(parent)) = (join.child.column(), join.parent.column())
                && (known.contains(&child) || known.contains(&parent))
            {
                known.extend([child, parent]);
            }
        }
        let mut fixed = Vec::new();
        let is_told = |table: Alias| {
            self.source.tables[table.0].has_key_among(|column| known.contains(&(table, column)))
        };
        while let Some(table) = self.source.aliases().find(|table| {
            !fixed.contains(table) && (is_told(*table) || self.source.joins_one_row(*table, &fixed))
        }) {
            fixed.push(table);
        }
        fixed.len() == self.source.tables.len()
            && !self
                .term_maps()
                .filter_map(TermMap::template)
                .any(|template| template.is_per_element)
    }

    /// Whether the two rules may give the same quad.
    pub fn may_overlap(&self, other: &Self) -> bool {
        (self.graph_map.is_some() || other.graph_map.is_some() || self.graph == other.graph)
            && may_meet(&self.predicate, &other.predicate)
            && may_meet(&self.object, &other.object)
            && may_meet(&self.subject, &other.subject)
    }
}
