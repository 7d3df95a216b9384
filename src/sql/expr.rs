//! Value expressions. The constructors simplify as they build.

use super::{Printer, Select, Sql};

const CATALOG: &str = "pg_catalog";

/// A table, function, type or operator, with its schema.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Deserialize, serde::Serialize)]
pub struct Name {
    pub schema: String,
    pub name: String,
}

impl Name {
    pub fn new(schema: impl Into<String>, name: impl Into<String>) -> Self {
        Self { schema: schema.into(), name: name.into() }
    }

    /// One of the extension's own objects.
    pub fn internal(name: &'static str) -> Self {
        Self::new("rdb2rdf", name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeName {
    Named(Name),
    /// As `format_type` prints it.
    Deparsed(String),
}

impl TypeName {
    pub fn built_in(name: &'static str) -> Self {
        Self::Named(Name::new(CATALOG, name))
    }
}

/// The name of an item in `FROM`. Aliases are counted, so the same query always prints the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Alias(pub usize);

impl Alias {
    /// Whether some alias prints as this word.
    pub fn is_spelt(word: &str) -> bool {
        word.strip_prefix('t').is_some_and(|number| number.parse::<usize>().is_ok())
    }

    pub fn column(self, name: impl Into<String>) -> Expr {
        Expr::Column(self, name.into())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operator {
    pub schema: Option<String>,
    pub symbol: &'static str,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Null,
    Boolean(bool),
    Integer(i64),
    /// A quoted constant, which takes its type from its context.
    Text(String),
    Column(Alias, String),
    Cast(Box<Expr>, TypeName),
    Call(Name, Vec<Expr>),
    Binary(Box<Expr>, Operator, Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    IsNull(Box<Expr>),
    IsNotNull(Box<Expr>),
    /// `CASE WHEN test THEN value END`
    When(Box<Expr>, Box<Expr>),
    /// Compares in code point order.
    Bytewise(Box<Expr>),
    /// `row_number()` in the given order.
    RowNumber(Vec<Expr>),
    Exists(Box<Select>),
    /// An expression that a user wrote, after PostgreSQL has parsed it and printed it again.
    Deparsed(Vec<Piece>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Text(String),
    Expr(Expr),
}

impl Expr {
    pub fn text(value: impl Into<String>) -> Self {
        Self::Text(value.into())
    }

    /// A call of one of PostgreSQL's own functions.
    pub fn call(function: &'static str, arguments: impl Into<Vec<Self>>) -> Self {
        Self::Call(Name::new(CATALOG, function), arguments.into())
    }

    pub fn cast(self, to: TypeName) -> Self {
        Self::Cast(Box::new(self), to)
    }

    pub fn cast_to_text(self) -> Self {
        self.cast(TypeName::built_in("text"))
    }

    pub fn binary(self, symbol: &'static str, right: Self) -> Self {
        Self::Binary(Box::new(self), Operator { schema: None, symbol }, Box::new(right))
    }

    pub fn equals(self, right: Self) -> Self {
        self.binary("=", right)
    }

    pub fn null_test(self) -> Self {
        Self::IsNull(Box::new(self))
    }

    pub fn not_null_test(self) -> Self {
        Self::IsNotNull(Box::new(self))
    }

    pub fn negated(self) -> Self {
        if let Self::Not(test) = self { *test } else { Self::Not(Box::new(self)) }
    }

    /// The value where `test` holds, and NULL elsewhere. It is not evaluated elsewhere.
    pub fn when(self, test: Self) -> Self {
        if test == Self::Boolean(true) { self } else { Self::When(Box::new(test), Box::new(self)) }
    }

    pub fn all(tests: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(tests.into_iter().flat_map(Self::conjuncts), true, Self::And)
    }

    pub fn any(tests: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(tests.into_iter(), false, Self::Or)
    }

    fn connect(tests: impl Iterator<Item = Self>, neutral: bool, connective: fn(Vec<Self>) -> Self) -> Self {
        let mut kept = Vec::new();
        for test in tests {
            match test {
                Self::Boolean(value) if value == neutral => {}
                Self::Boolean(_) => return test,
                _ if kept.contains(&test) => {}
                _ => kept.push(test),
            }
        }
        if kept.len() > 1 { connective(kept) } else { kept.pop().unwrap_or(Self::Boolean(neutral)) }
    }

    pub fn conjuncts(self) -> Vec<Self> {
        match self {
            Self::And(tests) => tests,
            Self::Boolean(true) => Vec::new(),
            other => vec![other],
        }
    }

    /// Puts `replace`'s answer in place of each column. Subqueries are built last, and are left alone.
    pub fn map_columns(&self, replace: &mut impl FnMut(Alias, &str) -> Self) -> Self {
        let mut mapped = self.clone();
        mapped.replace_columns(replace);
        mapped
    }

    fn replace_columns(&mut self, replace: &mut impl FnMut(Alias, &str) -> Self) {
        match self {
            Self::Column(alias, name) => *self = replace(*alias, name),
            Self::Null | Self::Boolean(_) | Self::Integer(_) | Self::Text(_) | Self::Exists(_) => {}
            Self::Cast(inner, _)
            | Self::Not(inner)
            | Self::IsNull(inner)
            | Self::IsNotNull(inner)
            | Self::Bytewise(inner) => {
                inner.replace_columns(replace);
            }
            Self::Binary(left, _, right) | Self::When(left, right) => {
                [left, right].into_iter().for_each(|side| side.replace_columns(replace))
            }
            Self::Call(_, items) | Self::And(items) | Self::Or(items) | Self::RowNumber(items) => {
                items.iter_mut().for_each(|item| item.replace_columns(replace));
            }
            Self::Deparsed(pieces) => {
                for piece in pieces {
                    if let Piece::Expr(inner) = piece {
                        inner.replace_columns(replace);
                    }
                }
            }
        }
    }

    pub fn columns(&self) -> Vec<(Alias, String)> {
        let mut columns = Vec::new();
        self.map_columns(&mut |alias, name| {
            columns.push((alias, name.to_owned()));
            Self::Null
        });
        columns
    }

    pub fn mentions(&self, table: Alias) -> bool {
        self.columns().iter().any(|(alias, _)| *alias == table)
    }

    /// Prints in parentheses, unless no operator can tear the expression apart.
    fn print_operand(&self, printer: &mut Printer) {
        match self {
            Self::Integer(number) if *number >= 0 => self.print(printer),
            Self::Null | Self::Boolean(_) | Self::Text(_) | Self::Column(..) | Self::Cast(..) | Self::Call(..) => {
                self.print(printer)
            }
            Self::When(..) | Self::RowNumber(_) | Self::Exists(_) | Self::Deparsed(_) => self.print(printer),
            _ => _ = printer.word("(").node(self).word(")"),
        }
    }

    fn print_connected(&self, printer: &mut Printer) {
        if matches!(self, Self::And(_) | Self::Or(_)) { self.print_operand(printer) } else { self.print(printer) }
    }
}

impl Printer {
    fn operand(&mut self, operand: &Expr) -> &mut Self {
        operand.print_operand(self);
        self
    }

    /// A function's or type's name, which needs no schema to be read if that is `pg_catalog`.
    fn routine(&mut self, name: &Name) -> &mut Self {
        if name.schema == CATALOG && !self.names_catalog { self.identifier(&name.name) } else { self.node(name) }
    }
}

impl Sql for Name {
    fn print(&self, printer: &mut Printer) {
        printer.identifier(&self.schema).word(".").identifier(&self.name);
    }
}

impl Sql for Alias {
    fn print(&self, printer: &mut Printer) {
        printer.word("t").number(self.0 as i64);
    }
}

impl Sql for TypeName {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Named(name) => printer.routine(name),
            Self::Deparsed(text) => printer.verbatim(text),
        };
    }
}

impl Sql for Operator {
    fn print(&self, printer: &mut Printer) {
        match self.schema.as_deref().or(printer.names_catalog.then_some(CATALOG)) {
            Some(schema) => printer.word("OPERATOR(").identifier(schema).word(".").word(self.symbol).word(")"),
            None => printer.word(self.symbol),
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
            Self::Cast(value, to) => printer.operand(value).word("::").node(to),
            Self::Call(function, arguments) => printer.routine(function).word("(").nodes(arguments).word(")"),
            Self::Binary(left, operator, right) => {
                printer.operand(left).word(" ").node(operator).word(" ").operand(right)
            }
            Self::And(tests) => printer.list(tests, " AND ", |printer, test| test.print_connected(printer)),
            Self::Or(tests) => printer.list(tests, " OR ", |printer, test| test.print_connected(printer)),
            Self::Not(test) => printer.word("NOT ").operand(test),
            Self::IsNull(value) => printer.operand(value).word(" IS NULL"),
            Self::IsNotNull(value) => printer.operand(value).word(" IS NOT NULL"),
            Self::When(test, value) => {
                printer.word("CASE WHEN ").node(&**test).word(" THEN ").node(&**value).word(" END")
            }
            Self::Bytewise(value) => printer.operand(value).word(" COLLATE ").routine(&Name::new(CATALOG, "C")),
            Self::RowNumber(order) => printer
                .node(&Self::call("row_number", []))
                .word(if order.is_empty() { " OVER (" } else { " OVER (ORDER BY " })
                .nodes(order)
                .word(")"),
            Self::Exists(query) => printer.word("EXISTS (").node(&**query).word(")"),
            Self::Deparsed(pieces) => {
                printer.word("(").list(pieces, "", |printer, piece| piece.print(printer)).word(")")
            }
        };
    }
}
