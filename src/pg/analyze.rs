//! Has PostgreSQL's own parser and analyzer describe a user's query.
//!
//! What comes back is PostgreSQL's deparsed text, so none of the user's text is ever pasted into a
//! statement. A plain select over tables is taken apart, so that its keys are known and its tables
//! can share a scan with other rules.

use super::catalog::Catalog;
use super::memory::Arena;
use super::settings::Pinned;
use super::{c_string, list_items, owned_string};
use pgrx::is_a;
use pgrx::pg_sys::{self, Node, NodeTag};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_mapping::catalog::{Database, Described};
use rdb2rdf_mapping::source::{Join, Source, SourceTable};
use rdb2rdf_mapping::term_map::Value;
use rdb2rdf_sql::lexer::{Token, tokens};
use rdb2rdf_sql::{Alias, Expr, Piece, Relation};
use std::ptr::null_mut;

/// With a number after it, this names a table in deparsed expressions.
const PLACEHOLDER: &str = "rdb2rdf_table_";

pub(super) fn describe(catalog: &Catalog, text: &str, path: &[String]) -> Result<Described> {
    // SAFETY: every pointer is to a node that the parser or analyzer has just made in the arena,
    // and none leaves it.
    Arena::new().within(|| unsafe {
        let query = analyzed(text, path)?;
        let _pinned = Pinned::resolving_in(&[]);
        let (mut relations, mut others, mut has_row_security) = (null_mut(), null_mut(), false);
        pg_sys::extract_query_dependencies(
            query.cast(),
            &mut relations,
            &mut others,
            &mut has_row_security,
        );
        if let Some(list) = relations.as_ref() {
            (0..list.length as usize)
                .for_each(|index| catalog.mention((*list.elements.add(index)).oid_value.to_u32()));
        }
        let text = owned_string(pg_sys::pg_get_querydef(query, false))
            .trim()
            .to_owned();
        let targets: Vec<_> = list_items::<pg_sys::TargetEntry>((*query).targetList)
            .into_iter()
            .filter(|target| !(**target).resjunk)
            .collect();
        let typed = |expr, node: *mut Node| {
            Value::new(
                expr,
                catalog.sql_type(
                    pg_sys::exprType(node).to_u32(),
                    pg_sys::exprCollation(node).to_u32(),
                ),
            )
        };
        if let Some(plain) = Plain::of(query, &text, catalog)? {
            let value = |node| Some(typed(plain.expression(node)?, node));
            let columns: Option<Vec<_>> = targets
                .iter()
                .map(|target| {
                    Some((
                        owned_string((**target).resname),
                        value((**target).expr.cast())?,
                    ))
                })
                .collect();
            if let (Some(columns), Some(source)) = (columns, plain.source(value)) {
                return Ok(Described {
                    source,
                    columns,
                    text,
                });
            }
        }
        let columns = targets.iter().map(|target| {
            let name = owned_string((**target).resname);
            (
                name.clone(),
                typed(Alias(0).column(name), (**target).expr.cast()),
            )
        });
        Ok(Described {
            source: Source::of(SourceTable::query(Relation::Deparsed(text.clone()))),
            columns: columns.collect(),
            text,
        })
    })
}

unsafe fn analyzed(text: &str, path: &[String]) -> Result<*mut pg_sys::Query> {
    let _pinned = Pinned::resolving_in(path);
    let refused = || {
        Error::bad_argument("the SQL must be one query that only reads")
            .with_hint("Write a single SELECT.")
    };
    // SAFETY: the text is copied into the current context, where the nodes are made too.
    unsafe {
        let text = pg_sys::pstrdup(c_string(text).as_ptr());
        let [statement] = list_items::<pg_sys::RawStmt>(pg_sys::pg_parse_query(text))[..] else {
            return Err(refused());
        };
        if !is_a((*statement).stmt, NodeTag::T_SelectStmt) {
            return Err(refused());
        }
        let query = pg_sys::parse_analyze_fixedparams(statement, text, null_mut(), 0, null_mut());
        let only_reads = (*query).commandType == pg_sys::CmdType::CMD_SELECT
            && !(*query).hasModifyingCTE
            && !(*query).hasForUpdate;
        if only_reads {
            Ok(query)
        } else {
            Err(refused())
        }
    }
}

/// A query that only joins, filters and computes.
struct Plain {
    tables: Vec<SourceTable>,
    /// The alias of each entry of the range table that is a table.
    aliases: Vec<Option<Alias>>,
    entries: Vec<*mut pg_sys::RangeTblEntry>,
    conditions: Vec<*mut Node>,
    deparse_context: *mut pg_sys::List,
}

impl Plain {
    unsafe fn of(query: *mut pg_sys::Query, text: &str, catalog: &Catalog) -> Result<Option<Self>> {
        // SAFETY: the caller passes an analyzed `SELECT`, and each node is read as its tag says.
        unsafe {
            let select = &*query;
            let clauses = [
                select.cteList,
                select.groupClause,
                select.groupingSets,
                select.distinctClause,
            ];
            let nodes = [
                select.havingQual,
                select.limitCount,
                select.limitOffset,
                select.setOperations,
            ];
            if select.hasAggs
                || select.hasWindowFuncs
                || select.hasTargetSRFs
                || !clauses.iter().all(|list| list.is_null())
                || !nodes.iter().all(|node| node.is_null())
            {
                return Ok(None);
            }
            let entries = list_items::<pg_sys::RangeTblEntry>(select.rtable);
            let (mut tables, mut aliases, mut names) = (Vec::new(), Vec::new(), null_mut());
            for entry in entries.iter().map(|entry| &**entry) {
                let renames_columns = entry
                    .alias
                    .as_ref()
                    .is_some_and(|alias| !alias.colnames.is_null());
                let table = match entry.rtekind {
                    pg_sys::RTEKind::RTE_JOIN
                        if entry.alias.is_null()
                            && entry.joinmergedcols == 0
                            && entry.jointype == pg_sys::JoinType::JOIN_INNER =>
                    {
                        None
                    }
                    pg_sys::RTEKind::RTE_RELATION
                        if !renames_columns && entry.tablesample.is_null() =>
                    {
                        let Some(table) = catalog.table(entry.relid.to_u32())? else {
                            return Ok(None);
                        };
                        Some(SourceTable::new(table, entry.inh))
                    }
                    pg_sys::RTEKind::RTE_SUBQUERY
                        if !renames_columns
                            && !entry.lateral
                            && entries.len() == 1
                            && has_distinct_names(entry) =>
                    {
                        Some(SourceTable::query(Relation::Deparsed(
                            owned_string(pg_sys::pg_get_querydef(entry.subquery, false))
                                .trim()
                                .to_owned(),
                        )))
                    }
                    _ => return Ok(None),
                };
                names = pg_sys::lappend(
                    names,
                    pg_sys::pstrdup(c_string(&format!("{PLACEHOLDER}{}", aliases.len())).as_ptr())
                        .cast(),
                );
                aliases.push(table.is_some().then_some(Alias(tables.len())));
                tables.extend(table);
            }
            // The deparser renames a subquery's tables where they clash with these, so none can
            // capture one of our aliases.
            for word in text
                .split(|character: char| !character.is_ascii_alphanumeric())
                .filter(|word| Alias::is_spelt(word))
                .collect::<foldhash::HashSet<_>>()
            {
                names = pg_sys::lappend(names, pg_sys::pstrdup(c_string(word).as_ptr()).cast());
            }
            let statement =
                pg_sys::palloc0(size_of::<pg_sys::PlannedStmt>()).cast::<pg_sys::PlannedStmt>();
            (*statement).rtable = select.rtable;
            let deparse_context = pg_sys::deparse_context_for_plan_tree(statement, names);
            Ok(Some(Self {
                tables,
                aliases,
                entries,
                conditions: conditions_of(select.jointree),
                deparse_context,
            }))
        }
    }

    /// The column that a node is, if it is no more than that.
    fn column(&self, node: *mut Node) -> Option<Expr> {
        // SAFETY: the node is from this query, and is read as its tag says.
        unsafe {
            let variable = &*is_a(node, NodeTag::T_Var).then_some(node.cast::<pg_sys::Var>())?;
            let index = (variable.varno as usize)
                .checked_sub(1)
                .filter(|_| variable.varattno != 0)?;
            Some(self.aliases.get(index).copied()??.column(owned_string(
                pg_sys::get_rte_attribute_name(self.entries[index], variable.varattno),
            )))
        }
    }

    /// `None` if the expression uses a whole row.
    fn expression(&self, node: *mut Node) -> Option<Expr> {
        self.column(node).or_else(|| {
            // SAFETY: the context describes the query that the node is from.
            let text = unsafe {
                owned_string(pg_sys::deparse_expression(
                    node,
                    self.deparse_context,
                    true,
                    true,
                ))
            };
            let mut pieces = Vec::new();
            for token in tokens(&text) {
                match (token, pieces.last_mut()) {
                    (Token::Path(parts, _), _) if parts[0].name.starts_with(PLACEHOLDER) => {
                        let alias = (*self
                            .aliases
                            .get(parts[0].name[PLACEHOLDER.len()..].parse::<usize>().ok()?)?)?;
                        pieces.push(Piece::Expr(
                            alias.column(&parts.get(1).filter(|_| parts.len() == 2)?.name),
                        ));
                    }
                    (Token::Path(_, text) | Token::Other(text), Some(Piece::Text(last))) => {
                        last.push_str(text)
                    }
                    (Token::Path(_, text) | Token::Other(text), _) => {
                        pieces.push(Piece::Text(text.to_owned()))
                    }
                }
            }
            Some(Expr::Deparsed(pieces))
        })
    }

    fn source(&self, value: impl Fn(*mut Node) -> Option<Value>) -> Option<Source> {
        let mut source = Source {
            tables: self.tables.clone(),
            ..Source::default()
        };
        for condition in &self.conditions {
            // SAFETY: the node is from this query.
            let sides = unsafe { equated(*condition) }
                .filter(|sides| sides.iter().all(|side| self.column(*side).is_some()));
            let join = sides.and_then(|[left, right]| Some(Join::new(value(left)?, value(right)?)));
            match join.filter(|join| {
                join.is_native()
                    && join.child.sql_type.kind == join.parent.sql_type.kind
                    && join.child.sql_type.has_exact_equality()
            }) {
                Some(join)
                    if join.child.column().map(|(alias, _)| alias)
                        != join.parent.column().map(|(alias, _)| alias) =>
                {
                    source.joins.push(join)
                }
                _ => source.conditions.push(self.expression(*condition)?),
            }
        }
        Some(source)
    }
}

unsafe fn has_distinct_names(entry: &pg_sys::RangeTblEntry) -> bool {
    // SAFETY: `eref` lists the entry's column names as `String` nodes.
    let names: Vec<String> = unsafe {
        list_items::<pg_sys::String>((*entry.eref).colnames)
            .iter()
            .map(|name| owned_string((**name).sval))
            .collect()
    };
    names.iter().collect::<foldhash::HashSet<_>>().len() == names.len()
}

/// The conjuncts of `WHERE` and of each inner join's `ON`.
unsafe fn conditions_of(tree: *mut pg_sys::FromExpr) -> Vec<*mut Node> {
    let (mut pending, mut conditions) = (vec![tree.cast::<Node>()], Vec::new());
    // SAFETY: each node is read as its tag says.
    unsafe {
        while let Some(node) = pending.pop() {
            if is_a(node, NodeTag::T_FromExpr) {
                let from = &*node.cast::<pg_sys::FromExpr>();
                pending.extend([from.quals].into_iter().chain(list_items(from.fromlist)));
            } else if is_a(node, NodeTag::T_JoinExpr) {
                let join = &*node.cast::<pg_sys::JoinExpr>();
                pending.extend([join.quals, join.rarg, join.larg]);
            } else if is_a(node, NodeTag::T_BoolExpr)
                && (*node.cast::<pg_sys::BoolExpr>()).boolop == pg_sys::BoolExprType::AND_EXPR
            {
                pending.extend(
                    list_items::<Node>((*node.cast::<pg_sys::BoolExpr>()).args)
                        .into_iter()
                        .rev(),
                );
            } else if !node.is_null() && !is_a(node, NodeTag::T_RangeTblRef) {
                conditions.push(node);
            }
        }
    }
    conditions
}

/// The node without the casts that change nothing.
///
/// # Safety
/// `node` must be an expression.
pub(super) unsafe fn without_relabeling(mut node: *mut Node) -> *mut Node {
    // SAFETY: the node is read as its tag says.
    unsafe {
        while is_a(node, NodeTag::T_RelabelType) {
            node = (*node.cast::<pg_sys::RelabelType>()).arg.cast();
        }
    }
    node
}

/// The two sides of a built-in `=`.
unsafe fn equated(node: *mut Node) -> Option<[*mut Node; 2]> {
    // SAFETY: the node is read as its tag says.
    unsafe {
        let comparison =
            &*is_a(node, NodeTag::T_OpExpr).then_some(node.cast::<pg_sys::OpExpr>())?;
        let is_equality = comparison.opno.to_u32() < pg_sys::FirstNormalObjectId
            && owned_string(pg_sys::get_opname(comparison.opno)) == "=";
        let [left, right] = list_items::<Node>(comparison.args)[..] else {
            return None;
        };
        is_equality.then(|| [without_relabeling(left), without_relabeling(right)])
    }
}
