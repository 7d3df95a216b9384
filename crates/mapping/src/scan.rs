//! Plans the SQL for a triple pattern: one statement for each table, which serves all the rules on
//! that table.

use super::catalog::Oracle;
use super::lookup;
use super::rule::Rule;
use super::source::{Join, Source};
use super::term_map::TermMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_sql::{Alias, Expr, Relation, Select};
use std::rc::Rc;

/// Keeps a statement within PostgreSQL's 1,664 result columns.
const MOST_COLUMNS: usize = 1600;

pub struct Scan {
    pub select: Select,
    pub rules: Vec<ScannedRule>,
}

pub struct ScannedRule {
    pub rule: Rc<Rule>,
    /// The column that says whether the rule applies to the row, unless it applies to all.
    pub guard: Option<usize>,
    /// For the subject, predicate, object and any graph map, the column of each of its values.
    pub columns: Vec<Vec<usize>>,
    /// Another row, or another rule, may give the same quad.
    pub may_repeat: bool,
}

/// A rule that can match, and the condition on its rows.
struct Candidate {
    rule: Rc<Rule>,
    conditions: Vec<Expr>,
    may_repeat: bool,
}

/// The rules that share their tables and joins.
struct Group {
    source: Source,
    /// Tables that add at most one row to each row, for the sake of some of the rules.
    lookups: Vec<(Relation, Expr)>,
    candidates: Vec<Candidate>,
    values: usize,
}

pub fn plan<'r>(
    rules: impl Iterator<Item = &'r Rc<Rule>>,
    pattern: &Pattern,
    oracle: &dyn Oracle,
) -> Result<Vec<Scan>> {
    let mut candidates = Vec::new();
    for rule in rules {
        let condition =
            lookup::condition(rule, pattern, oracle).map_err(|error| error.at(&rule.origin))?;
        if condition != Expr::Boolean(false) {
            rule.problem()
                .map_or(Ok(()), |problem| Err(problem.clone()))?;
            candidates.push(Candidate {
                rule: Rc::clone(rule),
                conditions: condition.conjuncts(),
                may_repeat: !rule.is_duplicate_free(),
            });
        }
    }
    mark_overlaps(&mut candidates)?;
    let mut groups: Vec<Group> = Vec::new();
    for candidate in candidates {
        interrupt::check()?;
        let (source, lookup) = split_lookup(&candidate);
        let values = candidate.rule.object.values().count()
            + usize::from(!candidate.rule.source.conditions.is_empty());
        let shares = |group: &Group| {
            group.source == source && source.limit.is_none() && group.values + values < MOST_COLUMNS
        };
        let position = groups.iter().rposition(shares).unwrap_or_else(|| {
            groups.push(Group {
                source,
                lookups: Vec::new(),
                candidates: Vec::new(),
                values: 0,
            });
            groups.len() - 1
        });
        groups[position].values += values;
        groups[position].add(candidate, lookup);
    }
    Ok(groups
        .into_iter()
        .map(|group| group.into_scan(pattern))
        .collect())
}

fn mark_overlaps(candidates: &mut [Candidate]) -> Result<()> {
    let mut by_predicate = foldhash::HashMap::<Option<oxrdf::Term>, Vec<Rc<Rule>>>::default();
    let key = |rule: &Rule| {
        if let TermMap::Constant(predicate) = &rule.predicate {
            Some(predicate.clone())
        } else {
            None
        }
    };
    for candidate in candidates.iter() {
        by_predicate
            .entry(key(&candidate.rule))
            .or_default()
            .push(Rc::clone(&candidate.rule));
    }
    for candidate in candidates
        .iter_mut()
        .filter(|candidate| !candidate.may_repeat)
    {
        interrupt::check()?;
        let rivals: Vec<&Vec<Rc<Rule>>> = match key(&candidate.rule) {
            None => by_predicate.values().collect(),
            constant => [constant, None]
                .iter()
                .filter_map(|key| by_predicate.get(key))
                .collect(),
        };
        candidate.may_repeat = rivals
            .into_iter()
            .flatten()
            .any(|other| !Rc::ptr_eq(other, &candidate.rule) && other.may_overlap(&candidate.rule));
    }
    Ok(())
}

/// The tables and joins to share. A link to one row of a second table joins its first table's scan,
/// unless the pattern names that row, which is then the better place to start.
fn split_lookup(candidate: &Candidate) -> (Source, Option<(Relation, Expr)>) {
    let source = Source {
        conditions: Vec::new(),
        ..candidate.rule.source.clone()
    };
    let second = Alias(1);
    let is_lookup = source.tables.len() == 2
        && source.limit.is_none()
        && source.joins_one_row(second, &[Alias(0)])
        && !candidate
            .conditions
            .iter()
            .any(|condition| condition.mentions(second));
    if !is_lookup {
        return (source, None);
    }
    let on = Expr::all(source.joins.iter().map(Join::condition));
    (
        Source::of(source.tables[0].clone()),
        Some((source.tables[1].relation.clone(), on)),
    )
}

impl Group {
    fn add(&mut self, mut candidate: Candidate, lookup: Option<(Relation, Expr)>) {
        if let Some(lookup) = lookup {
            let position = self
                .lookups
                .iter()
                .position(|known| *known == lookup)
                .unwrap_or_else(|| {
                    self.lookups.push(lookup);
                    self.lookups.len() - 1
                });
            let mut rule = candidate
                .rule
                .map_columns(&mut |alias, name| Self::lookup_alias(alias, position).column(name));
            let matched = rule
                .source
                .joins
                .iter()
                .find_map(|join| join.sides(Alias(position + 1)))
                .map(|(name, _)| Alias(position + 1).column(name));
            rule.source
                .conditions
                .extend(matched.map(Expr::not_null_test));
            candidate.rule = Rc::new(rule);
        }
        candidate
            .conditions
            .extend(candidate.rule.source.conditions.iter().cloned());
        self.candidates.push(candidate);
    }

    fn lookup_alias(alias: Alias, position: usize) -> Alias {
        if alias == Alias(1) {
            Alias(position + 1)
        } else {
            alias
        }
    }

    fn into_scan(self, pattern: &Pattern) -> Scan {
        let mut select = self.source.joined();
        for (position, (relation, on)) in self.lookups.into_iter().enumerate() {
            let on =
                on.map_columns(&mut |alias, name| Self::lookup_alias(alias, position).column(name));
            select.from = select
                .from
                .pop()
                .map(|from| from.left_join(relation, Alias(position + 1), on))
                .into_iter()
                .collect();
        }
        let is_shared = |condition: &&Expr| {
            self.candidates
                .iter()
                .all(|candidate| candidate.conditions.contains(condition))
        };
        let shared: Vec<Expr> = self.candidates[0]
            .conditions
            .iter()
            .filter(is_shared)
            .cloned()
            .collect();
        let own_condition = |candidate: &Candidate| {
            Expr::all(
                candidate
                    .conditions
                    .iter()
                    .filter(|condition| !shared.contains(condition))
                    .cloned(),
            )
        };
        let mut columns = Columns::default();
        let rules = self
            .candidates
            .iter()
            .map(|candidate| columns.for_rule(candidate, own_condition(candidate)))
            .collect();
        select = select
            .filter(Expr::all(shared.iter().cloned()))
            .filter(Expr::any(self.candidates.iter().map(own_condition)));
        if let Some(limit) = self.source.limit {
            select = select.filter(Expr::all(
                self.candidates[0]
                    .rule
                    .values()
                    .map(|value| value.expr.clone().not_null_test()),
            ));
            limit.apply(&mut select, pattern.object.is_some());
        }
        select.columns = columns
            .list
            .into_iter()
            .map(|column| (column, None))
            .collect();
        Scan { select, rules }
    }
}

#[derive(Default)]
struct Columns {
    list: Vec<Expr>,
    positions: foldhash::HashMap<Expr, usize>,
}

impl Columns {
    fn position(&mut self, expr: Expr) -> usize {
        *self.positions.entry(expr).or_insert_with_key(|expr| {
            self.list.push(expr.clone());
            self.list.len() - 1
        })
    }

    fn for_rule(&mut self, candidate: &Candidate, condition: Expr) -> ScannedRule {
        let rule = &candidate.rule;
        // An expression may fail on the rows that its rule's condition keeps out.
        let guarded = |expr: &Expr| {
            if matches!(expr, Expr::Column(..)) {
                expr.clone()
            } else {
                expr.clone().when(condition.clone())
            }
        };
        let columns = rule
            .term_maps()
            .map(|map| {
                map.values()
                    .map(|value| self.position(guarded(&value.expr)))
                    .collect()
            })
            .collect();
        let guard = (condition != Expr::Boolean(true)).then(|| self.position(condition));
        ScannedRule {
            rule: Rc::clone(rule),
            guard,
            columns,
            may_repeat: candidate.may_repeat,
        }
    }
}
