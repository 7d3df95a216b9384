//! Statements that write rows or change the schema.

use super::{Alias, Expr, FromItem, Name, Printer, Select, Sql, TypeName};

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    CreateSchema(String),
    CreateTable(Name, Vec<(String, TypeName)>),
    AlterTable(Name, Vec<Alteration>),
    DropTables(Vec<Name>),
    /// Keeps other writers out, and lets readers in.
    LockTables(Vec<Name>),
    SetConstraints {
        names: Vec<Name>,
        are_deferred: bool,
    },
    CreateIndex {
        name: String,
        table: Name,
        method: &'static str,
        columns: Vec<String>,
    },
    DropIndex(Name),
    Reindex(Name),
    CreateView {
        name: Name,
        select: Select,
        /// As PostgreSQL prints them.
        options: String,
        replaces: bool,
    },
    DropView(Name),
    Comment(CommentTarget, Option<String>),
    Insert(Name, Vec<String>, Select),
    /// The table that is written is `t0`.
    Update {
        table: Name,
        assignments: Vec<(String, Expr)>,
        from: FromItem,
        condition: Expr,
    },
    /// The table that is written is `t0`.
    Delete(Name, Expr),
    Grant(Privilege, String),
    Revoke(Privilege, String),
    /// A statement that PostgreSQL's deparser wrote.
    Deparsed(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Alteration {
    Rename(String),
    AddColumn(String, TypeName),
    DropColumn(String),
    RenameColumn(String, String),
    Retype(String, TypeName),
    /// As `Retype`, for values that cannot be converted. They become NULL.
    Replace(String, TypeName),
    /// Each constraint comes with its name.
    AddPrimaryKey(String, Vec<String>),
    AddUnique(String, Vec<String>),
    /// Uniqueness through a hash index, which takes values of any length.
    AddHashedUnique(String, String),
    /// A check that always holds, and is there only for its name.
    AddMarker(&'static str),
    AddForeignKey {
        column: String,
        parent: Name,
        parent_column: String,
        is_deferrable: bool,
    },
    DropConstraint(String),
    SetNotNull(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum CommentTarget {
    Table(Name),
    Column(Name, String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Privilege {
    /// On these columns, or on all if none is named.
    Select(Name, Vec<String>),
    UseDomain(Name),
}

impl Sql for Command {
    fn print(&self, printer: &mut Printer) {
        let target = Alias(0);
        match self {
            Self::CreateSchema(name) => printer.word("CREATE SCHEMA ").identifier(name),
            Self::CreateTable(table, columns) => printer
                .word("CREATE TABLE ")
                .node(table)
                .word(" (")
                .list(columns, ", ", |printer, (name, kind)| {
                    _ = printer.identifier(name).word(" ").node(kind)
                })
                .word(")"),
            Self::AlterTable(table, alterations) => printer
                .word("ALTER TABLE ")
                .node(table)
                .word(" ")
                .nodes(alterations),
            Self::DropTables(tables) => printer.word("DROP TABLE ").nodes(tables),
            Self::LockTables(tables) => printer
                .word("LOCK TABLE ")
                .nodes(tables)
                .word(" IN SHARE ROW EXCLUSIVE MODE"),
            Self::SetConstraints {
                names,
                are_deferred,
            } => printer
                .word("SET CONSTRAINTS ")
                .nodes(names)
                .word(if *are_deferred {
                    " DEFERRED"
                } else {
                    " IMMEDIATE"
                }),
            Self::CreateIndex {
                name,
                table,
                method,
                columns,
            } => printer
                .word("CREATE INDEX ")
                .identifier(name)
                .word(" ON ")
                .node(table)
                .word(" USING ")
                .word(method)
                .word(" ")
                .identifiers(columns),
            Self::DropIndex(index) => printer.word("DROP INDEX ").node(index),
            Self::Reindex(index) => printer.word("REINDEX INDEX ").node(index),
            Self::CreateView {
                name,
                select,
                options,
                replaces,
            } => {
                printer
                    .word(if *replaces {
                        "CREATE OR REPLACE VIEW "
                    } else {
                        "CREATE VIEW "
                    })
                    .node(name);
                if !options.is_empty() {
                    printer.word(" WITH (").verbatim(options).word(")");
                }
                printer.word(" AS ").node(select)
            }
            Self::DropView(view) => printer.word("DROP VIEW ").node(view),
            Self::Comment(subject, text) => {
                match subject {
                    CommentTarget::Table(table) => printer.word("COMMENT ON TABLE ").node(table),
                    CommentTarget::Column(table, column) => printer
                        .word("COMMENT ON COLUMN ")
                        .node(table)
                        .word(".")
                        .identifier(column),
                };
                printer
                    .word(" IS ")
                    .node(&text.clone().map_or(Expr::Null, Expr::Text))
            }
            Self::Insert(table, columns, rows) => printer
                .word("INSERT INTO ")
                .node(table)
                .word(" ")
                .identifiers(columns)
                .word(" ")
                .node(rows),
            Self::Update {
                table,
                assignments,
                from,
                condition,
            } => printer
                .word("UPDATE ONLY ")
                .node(table)
                .word(" ")
                .node(&target)
                .word(" SET ")
                .list(assignments, ", ", |printer, (column, value)| {
                    _ = printer.identifier(column).word(" = ").node(value)
                })
                .word(" FROM ")
                .node(from)
                .word(" WHERE ")
                .node(condition),
            Self::Delete(table, condition) => printer
                .word("DELETE FROM ONLY ")
                .node(table)
                .word(" ")
                .node(&target)
                .word(" WHERE ")
                .node(condition),
            Self::Grant(privilege, role) => printer
                .word("GRANT ")
                .node(privilege)
                .word(" TO ")
                .identifier(role),
            Self::Revoke(privilege, role) => printer
                .word("REVOKE ")
                .node(privilege)
                .word(" FROM ")
                .identifier(role),
            Self::Deparsed(text) => printer.verbatim(text),
        };
    }
}

impl Sql for Alteration {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Rename(name) => printer.word("RENAME TO ").identifier(name),
            Self::AddColumn(name, kind) => printer
                .word("ADD COLUMN ")
                .identifier(name)
                .word(" ")
                .node(kind),
            Self::DropColumn(name) => printer.word("DROP COLUMN ").identifier(name),
            Self::RenameColumn(old, new) => printer
                .word("RENAME COLUMN ")
                .identifier(old)
                .word(" TO ")
                .identifier(new),
            Self::Retype(name, kind) => printer
                .word("ALTER COLUMN ")
                .identifier(name)
                .word(" TYPE ")
                .node(kind),
            Self::Replace(name, kind) => printer
                .node(&Self::Retype(name.clone(), kind.clone()))
                .word(" USING NULL"),
            Self::AddPrimaryKey(name, columns) => printer
                .word("ADD CONSTRAINT ")
                .identifier(name)
                .word(" PRIMARY KEY ")
                .identifiers(columns),
            Self::AddUnique(name, columns) => printer
                .word("ADD CONSTRAINT ")
                .identifier(name)
                .word(" UNIQUE ")
                .identifiers(columns),
            Self::AddHashedUnique(name, column) => printer
                .word("ADD CONSTRAINT ")
                .identifier(name)
                .word(" EXCLUDE USING hash (")
                .identifier(column)
                .word(" WITH pg_catalog.=)"),
            Self::AddMarker(name) => printer
                .word("ADD CONSTRAINT ")
                .identifier(name)
                .word(" CHECK (true)"),
            Self::AddForeignKey {
                column,
                parent,
                parent_column,
                is_deferrable,
            } => printer
                .word("ADD FOREIGN KEY (")
                .identifier(column)
                .word(") REFERENCES ")
                .node(parent)
                .word(" (")
                .identifier(parent_column)
                .word(if *is_deferrable { ") DEFERRABLE" } else { ")" }),
            Self::DropConstraint(name) => {
                printer.word("DROP CONSTRAINT IF EXISTS ").identifier(name)
            }
            Self::SetNotNull(column) => printer
                .word("ALTER COLUMN ")
                .identifier(column)
                .word(" SET NOT NULL"),
        };
    }
}

impl Sql for Privilege {
    fn print(&self, printer: &mut Printer) {
        match self {
            Self::Select(table, columns) if columns.is_empty() => {
                printer.word("SELECT ON ").node(table)
            }
            Self::Select(table, columns) => printer
                .word("SELECT ")
                .identifiers(columns)
                .word(" ON ")
                .node(table),
            Self::UseDomain(domain) => printer.word("USAGE ON DOMAIN ").node(domain),
        };
    }
}
