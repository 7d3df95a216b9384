//! SQL as a tree, and the one place that prints and quotes it.

mod command;
mod expr;
mod expr_text;
mod keywords;
pub mod lexer;
mod printer;
mod query;
mod subquery;
mod walk;

pub use command::{Alteration, Command, CommentTarget, Privilege};
pub use expr::{Aggregate, Alias, Expr, Name, Operator, Piece, SortKey, TypeName};
pub use keywords::is_keyword;
pub use printer::{Printer, Renumbered, Sql, quoted_identifier};
pub use query::{FromItem, Relation, Select};
pub use subquery::{Query, Subquery};
