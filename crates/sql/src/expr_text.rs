//! The text of value expressions.

use super::expr::CATALOG;
use super::{Aggregate, Alias, Expr, Name, Operator, Piece, Printer, SortKey, Sql, TypeName};

impl Expr {
    /// Prints in parentheses, unless no operator can tear the expression apart.
    fn print_operand(&self, printer: &mut Printer) {
        match self {
            Self::Integer(number) if *number >= 0 => self.print(printer),
            Self::Null
            | Self::Boolean(_)
            | Self::Text(_)
            | Self::Column(..)
            | Self::Cast(..)
            | Self::Call(..) => self.print(printer),
            Self::Case(_)
            | Self::Coalesce(_)
            | Self::NullIf(..)
            | Self::Aggregate(_)
            | Self::RowNumber(_) => self.print(printer),
            Self::Parameter(_) | Self::Exists(_) | Self::Scalar(_) | Self::Deparsed(_) => {
                self.print(printer)
            }
            _ => _ = printer.word("(").node(self).word(")"),
        }
    }

    fn print_connected(&self, printer: &mut Printer) {
        if matches!(self, Self::And(_) | Self::Or(_)) {
            self.print_operand(printer)
        } else {
            self.print(printer)
        }
    }
}

impl Printer {
    fn operand(&mut self, operand: &Expr) -> &mut Self {
        operand.print_operand(self);
        self
    }

    /// A function's or type's name, which needs no schema to be read if that is `pg_catalog`.
    fn routine(&mut self, name: &Name) -> &mut Self {
        if name.schema == CATALOG && !self.names_catalog {
            self.identifier(&name.name)
        } else {
            self.node(name)
        }
    }
}

impl Sql for Name {
    fn print(&self, printer: &mut Printer) {
        printer
            .identifier(&self.schema)
            .word(".")
            .identifier(&self.name);
    }
}

impl Sql for Alias {
    fn print(&self, printer: &mut Printer) {
        let number = printer.alias_number(self.0);
        printer.word("t").number(number as i64);
    }
}

impl Sql for TypeName {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Named(_) if !printer.names_catalog && *self == Self::built_in("numeric") => {
                printer.word("numeric")
            }
            Self::Named(name) => printer.routine(name),
            Self::Deparsed(text) => printer.verbatim(text),
        };
    }
}

impl Sql for Operator {
    fn print(&self, printer: &mut Printer) {
        match self
            .schema
            .as_deref()
            .or(printer.names_catalog.then_some(CATALOG))
        {
            Some(schema) => printer
                .word("OPERATOR(")
                .identifier(schema)
                .word(".")
                .word(self.symbol)
                .word(")"),
            None => printer.word(if self.symbol == "~~" {
                "LIKE"
            } else {
                self.symbol
            }),
        };
    }
}

impl Sql for Piece {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Text(text) => printer.verbatim(text),
            Self::Expr(column @ Expr::Column(..)) => printer.node(column),
            Self::Expr(other) => printer.word("(").node(other).word(")"),
        };
    }
}

impl Sql for Expr {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Null => printer.word("NULL"),
            Self::Boolean(value) => printer.word(if *value { "true" } else { "false" }),
            Self::Integer(value) => printer.number(*value),
            Self::Text(value) => printer.string(value),
            Self::Column(alias, name) => printer.node(alias).word(".").identifier(name),
            Self::Parameter(number) => printer.word("$").number(*number as i64),
            Self::Cast(value, to) => printer.operand(value).word("::").node(to),
            Self::Call(function, arguments) => printer
                .routine(function)
                .word("(")
                .nodes(arguments)
                .word(")"),
            Self::Binary(left, operator, right) => printer
                .operand(left)
                .word(" ")
                .node(operator)
                .word(" ")
                .operand(right),
            Self::And(tests) => printer.list(tests, " AND ", |printer, test| {
                test.print_connected(printer)
            }),
            Self::Or(tests) => {
                printer.list(tests, " OR ", |printer, test| test.print_connected(printer))
            }
            Self::Not(test) => printer.word("NOT ").operand(test),
            Self::IsNull(value) => printer.operand(value).word(" IS NULL"),
            Self::IsNotNull(value) => printer.operand(value).word(" IS NOT NULL"),
            Self::Case(parts) => {
                printer.word("CASE");
                for arm in parts.chunks(2) {
                    match arm {
                        [test, value] => {
                            printer.word(" WHEN ").node(test).word(" THEN ").node(value)
                        }
                        [Self::Null] => continue,
                        otherwise => printer.word(" ELSE ").nodes(otherwise),
                    };
                }
                printer.word(" END")
            }
            Self::Coalesce(values) => printer.word("coalesce(").nodes(values).word(")"),
            Self::Row(values) => printer.word("ROW(").nodes(values).word(")"),
            Self::NullIf(value, other) => {
                printer.word("nullif(").nodes([&**value, other]).word(")")
            }
            Self::Among(value, list) if printer.names_catalog => {
                printer.operand(value).word(" OPERATOR(pg_catalog.=) ANY (");
                // Quoted constants stay in quotes as a whole, so that they still take the value's
                // type.
                let quoted = |item: &Self| {
                    if let Self::Text(text) = item {
                        Some(format!(
                            "\"{}\"",
                            text.replace('\\', "\\\\").replace('"', "\\\"")
                        ))
                    } else {
                        None
                    }
                };
                match list.iter().map(quoted).collect::<Option<Vec<_>>>() {
                    Some(items) => printer
                        .string(&format!("{{{}}}", items.join(",")))
                        .word(")"),
                    None => printer.word("ARRAY[").nodes(list).word("])"),
                }
            }
            Self::Among(value, list) => printer.operand(value).word(" IN (").nodes(list).word(")"),
            Self::Collated(value, name) => printer
                .operand(value)
                .word(" COLLATE ")
                .routine(&Name::built_in(name)),
            Self::Aggregate(aggregate) => printer.node(&**aggregate),
            Self::Scalar(query) => printer.word("(").node(query).word(")"),
            Self::RowNumber(order) => printer
                .node(&Self::call("row_number", []))
                .word(if order.is_empty() {
                    " OVER ("
                } else {
                    " OVER (ORDER BY "
                })
                .nodes(order)
                .word(")"),
            Self::Exists(query) => printer.word("EXISTS (").node(query).word(")"),
            Self::Deparsed(pieces) => printer
                .word("(")
                .list(pieces, "", |printer, piece| piece.print(printer))
                .word(")"),
        };
    }
}

impl Sql for Aggregate {
    fn print(&self, printer: &mut Printer) {
        printer
            .routine(&self.function)
            .word(if self.distinct { "(DISTINCT " } else { "(" });
        printer
            .nodes(&self.arguments)
            .word(if self.arguments.is_empty() { "*" } else { "" });
        printer
            .word(if self.order.is_empty() {
                ""
            } else {
                " ORDER BY "
            })
            .nodes(&self.order)
            .word(")");
    }
}

impl Sql for SortKey {
    fn print(&self, printer: &mut Printer) {
        printer
            .node(&self.value)
            .word(match (self.descends, self.is_null_least) {
                (false, false) => "",
                (false, true) => " NULLS FIRST",
                (true, false) => " DESC",
                (true, true) => " DESC NULLS LAST",
            });
    }
}
