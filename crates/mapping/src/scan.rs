//! Plans the SQL for a triple pattern: one statement for each table, which serves all the rules on
//! that table.

use super::catalog::Oracle;
use super::keys::Known;
use super::lookup;
use super::rule::Rule;
use super::shared_scan::{FactoredConditions, factor_conditions, gather};
use super::source::{Join, Source};
use super::term_map::TermMap;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use rdb2rdf_rdf::pattern::Pattern;
use rdb2rdf_sql::{Alias, Expr, Relation, Select};
use std::rc::Rc;

/// Keeps a statement within PostgreSQL's 1,664 result columns.
const MOST_COLUMNS: usize = 1600;

const FIRST_TABLE: Alias = Alias(0);
const SECOND_TABLE: Alias = Alias(1);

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
    /// The tables and joins that it can share with others.
    shared_source: Source,
    link: Option<Link>,
    /// About how many columns it adds to a scan.
    width: usize,
}

/// A table that adds at most one row to each row of a scan, for the sake of some of its rules.
#[derive(PartialEq)]
struct Link {
    table: Relation,
    on: Expr,
}

pub fn plan<'r>(
    rules: impl Iterator<Item = &'r Rc<Rule>>,
    pattern: &Pattern,
    oracle: &dyn Oracle,
) -> Result<Vec<Scan>> {
    let mut candidates = Vec::new();
    for rule in rules {
        interrupt::check()?;
        let condition =
            lookup::condition(rule, pattern, oracle).map_err(|error| error.at(&rule.origin))?;
        if condition == Expr::Boolean(false) {
            continue;
        }
        if let Some(problem) = rule.problem() {
            return Err(problem.clone());
        }
        candidates.push(Candidate::new(rule, condition.conjuncts()));
    }
    mark_overlaps(&mut candidates)?;

    let tables = |candidate: &Candidate| {
        let source = &candidate.shared_source;
        source.limit.is_none().then(|| source.tables.clone())
    };
    let may_join = |group: &[Candidate], candidate: &Candidate| {
        let width: usize = group.iter().map(|member| member.width).sum();
        group[0].shared_source == candidate.shared_source && width + candidate.width < MOST_COLUMNS
    };
    let groups = gather(candidates, tables, may_join);
    Ok(groups
        .into_iter()
        .map(|group| scan_for(group, pattern))
        .collect())
}

impl Candidate {
    /// A link to one row of a second table joins its first table's scan, unless the pattern names
    /// that row, which is then the better place to start.
    fn new(rule: &Rc<Rule>, conditions: Vec<Expr>) -> Self {
        let mut source = Source {
            conditions: Vec::new(),
            ..rule.source.clone()
        };
        let first_row = || Known {
            tables: [FIRST_TABLE].into_iter().collect(),
            ..Known::default()
        };
        let is_link = source.tables.len() == 2
            && source.limit.is_none()
            && source
                .joins
                .iter()
                .any(|join| join.sides(SECOND_TABLE).is_some())
            && source.is_determined_by(first_row())
            && !conditions.iter().any(|test| test.mentions(SECOND_TABLE));
        let link = is_link.then(|| Link {
            on: Expr::all(
                std::mem::take(&mut source.joins)
                    .iter()
                    .map(Join::condition),
            ),
            table: source.tables.remove(SECOND_TABLE.0).relation,
        });
        let has_guard = !rule.source.conditions.is_empty();
        Self {
            rule: Rc::clone(rule),
            conditions,
            may_repeat: !rule.is_duplicate_free(),
            shared_source: source,
            link,
            width: rule.object.values().count() + usize::from(has_guard),
        }
    }

    /// Has the rule read its second table under this alias, and only where the outer join matched.
    fn read_link_as(&mut self, link: Alias) {
        let mut rule = self.rule.map_columns(&mut second_table_as(link));
        let joined = rule.source.joins.iter().find_map(|join| join.sides(link));
        let has_match = joined.map(|(column, _)| link.column(column).not_null_test());
        rule.source.conditions.extend(has_match);
        self.rule = Rc::new(rule);
    }
}

fn second_table_as(link: Alias) -> impl FnMut(Alias, &str) -> Expr {
    move |alias, name| if alias == SECOND_TABLE { link } else { alias }.column(name)
}

fn mark_overlaps(candidates: &mut [Candidate]) -> Result<()> {
    let constant_predicate = |rule: &Rule| match &rule.predicate {
        TermMap::Constant(predicate) => Some(predicate.clone()),
        TermMap::Template(_) => None,
    };
    let mut by_predicate = foldhash::HashMap::<Option<oxrdf::Term>, Vec<Rc<Rule>>>::default();
    for Candidate { rule, .. } in candidates.iter() {
        by_predicate
            .entry(constant_predicate(rule))
            .or_default()
            .push(Rc::clone(rule));
    }
    for candidate in candidates
        .iter_mut()
        .filter(|candidate| !candidate.may_repeat)
    {
        interrupt::check()?;
        let rule = &candidate.rule;
        let rivals: Vec<&Vec<Rc<Rule>>> = match constant_predicate(rule) {
            None => by_predicate.values().collect(),
            constant => [constant, None]
                .iter()
                .filter_map(|key| by_predicate.get(key))
                .collect(),
        };
        let mut others = rivals
            .into_iter()
            .flatten()
            .filter(|other| !Rc::ptr_eq(other, rule));
        candidate.may_repeat = others.any(|other| other.may_overlap(rule));
    }
    Ok(())
}

/// Joins each link once, however many rules read it.
fn join_links(select: &mut Select, group: &mut [Candidate]) {
    let mut joined: Vec<Link> = Vec::new();
    for candidate in group {
        let Some(link) = candidate.link.take() else {
            continue;
        };
        let known = joined.iter().position(|known| *known == link);
        let alias = Alias(known.unwrap_or(joined.len()) + 1);
        if known.is_none() {
            let on = link.on.map_columns(&mut second_table_as(alias));
            let left = select.from.pop();
            select
                .from
                .extend(left.map(|left| left.left_join(link.table.clone(), alias, on)));
            joined.push(link);
        }
        candidate.read_link_as(alias);
    }
}

fn scan_for(mut group: Vec<Candidate>, pattern: &Pattern) -> Scan {
    let mut select = group[0].shared_source.joined();
    join_links(&mut select, &mut group);
    for Candidate {
        rule, conditions, ..
    } in &mut group
    {
        conditions.extend(rule.source.conditions.iter().cloned());
    }
    let FactoredConditions { common, own } =
        factor_conditions(group.iter().map(|candidate| &candidate.conditions[..]));
    select = select
        .filter(Expr::all(common))
        .filter(Expr::any(own.iter().cloned()));
    if let Some(limit) = &group[0].shared_source.limit {
        let gives_terms = group[0]
            .rule
            .values()
            .map(|value| value.expr.clone().not_null_test());
        select = select.filter(Expr::all(gives_terms));
        select.order = limit.order.clone();
        select.limit = limit.most_rows(pattern.object.is_some());
    }
    let mut columns = SelectList::default();
    let rules = group
        .iter()
        .zip(own)
        .map(|(candidate, own)| columns.add_rule(candidate, own))
        .collect();
    select.columns = columns
        .list
        .into_iter()
        .map(|column| (column, None))
        .collect();
    Scan { select, rules }
}

/// Holds each expression once.
#[derive(Default)]
struct SelectList {
    list: Vec<Expr>,
    positions: foldhash::HashMap<Expr, usize>,
}

impl SelectList {
    fn position(&mut self, expr: Expr) -> usize {
        *self.positions.entry(expr).or_insert_with_key(|expr| {
            self.list.push(expr.clone());
            self.list.len() - 1
        })
    }

    fn add_rule(&mut self, candidate: &Candidate, condition: Expr) -> ScannedRule {
        // An expression may fail on the rows that its rule's condition keeps out.
        let guarded = |expr: &Expr| match expr {
            Expr::Column(..) => expr.clone(),
            _ => expr.clone().when(condition.clone()),
        };
        let mut columns_of = |map: &TermMap| {
            map.values()
                .map(|value| self.position(guarded(&value.expr)))
                .collect()
        };
        let columns = candidate.rule.term_maps().map(&mut columns_of).collect();
        let applies_to_all = condition == Expr::Boolean(true);
        ScannedRule {
            rule: Rc::clone(&candidate.rule),
            guard: (!applies_to_all).then(|| self.position(condition)),
            columns,
            may_repeat: candidate.may_repeat,
        }
    }
}
