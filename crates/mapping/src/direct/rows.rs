//! The rows of a table and the term that stands for each.
//! <https://www.w3.org/TR/rdb-direct-mapping/#defn-row_node>

use super::style::{Naming, Style};
use crate::catalog::{Column, SqlType, Table, TableKind};
use crate::encoding::Encoding;
use crate::source::{Source, SourceTable};
use crate::term_map::{Output, Part, Template, TermMap, Value};
use rdb2rdf_sql::{Alias, Expr, Relation, Select, SortKey, TypeName};
use std::rc::Rc;

const ROW: Alias = Alias(0);

/// Rows of one table that are named in one way.
#[derive(Clone)]
pub struct Rows {
    pub source: Source,
    pub node: TermMap,
}

pub fn rows_of(table: &Rc<Table>, naming: &Naming) -> Vec<Rows> {
    let keyed_by = |columns: &[&Column]| Rows {
        source: Source::of(SourceTable::new(Rc::clone(table), false)),
        node: naming.row(
            columns
                .iter()
                .map(|column| (column.name.clone(), column.value(ROW))),
        ),
    };
    let key: Vec<&Column> = table
        .primary_key
        .iter()
        .filter_map(|name| table.column(name))
        .collect();
    // A table that the role may not read at all keeps its key, since a link to it is made from the
    // referring row alone.
    let is_closed = !table.columns.iter().any(|column| column.is_readable);
    if !key.is_empty() && (is_closed || key.iter().all(|column| column.is_readable)) {
        return vec![keyed_by(&key)];
    }
    let mut blank = blank_rows(table);
    let all: Vec<&Column> = table.columns.iter().collect();
    // The edges style names a row without a key by all of its values, unless one is NULL.
    let can_read_whole_row = !all.is_empty() && all.iter().all(|column| column.is_readable);
    if naming.style != Style::Edges || !can_read_whole_row {
        return vec![blank];
    }
    let has_null = Expr::any(
        all.iter()
            .filter(|column| !column.is_not_null)
            .map(|column| ROW.column(&column.name).null_test()),
    );
    let may_have_null = has_null != Expr::Boolean(false);
    blank.source.conditions.push(has_null);
    [keyed_by(&all)]
        .into_iter()
        .chain(may_have_null.then_some(blank))
        .collect()
}

/// A row's address is the same throughout a statement. Where there is none, its rank among the rows
/// serves.
fn blank_rows(table: &Rc<Table>) -> Rows {
    let mut source = SourceTable::new(Rc::clone(table), false);
    let mut parts = vec![Part::Text(format!("r{}-", table.oid))];
    if !table.has_row_address {
        let readable = || {
            table
                .columns
                .iter()
                .filter(|column| column.is_readable)
                .map(|column| ROW.column(&column.name))
        };
        let mut ranked = Select::new(readable(), [source.relation.aliased(ROW)]);
        let order = readable().map(|column| SortKey::new(column.cast_to_text().bytewise(), false));
        let rank = Expr::RowNumber(order.collect());
        // No table can have a column of this name.
        ranked.columns.push((rank, Some("ctid".to_owned())));
        source.relation = Relation::Subquery(Box::new(ranked));
        source.keys.push(vec!["ctid".to_owned()]);
        parts.push(Part::Value(
            Value::new(ROW.column("ctid"), SqlType::bigint()),
            Vec::new(),
        ));
    } else {
        if table.kind == TableKind::Partitioned {
            let partition = Value::new(
                ROW.column("tableoid").cast(TypeName::built_in("int8")),
                SqlType::bigint(),
            );
            parts.extend([Part::Value(partition, Vec::new()), Part::text("-")]);
        }
        // The label tells the partition too, so the address is all that is left to tell.
        source.keys.push(vec!["ctid".to_owned()]);
        parts.push(Part::Value(
            Value::new(ROW.column("ctid"), SqlType::built_in(27, "tid")),
            vec![Encoding::RowAddress],
        ));
    }
    Rows {
        source: Source::of(source),
        node: Template::new(parts, Output::Blank).into(),
    }
}
