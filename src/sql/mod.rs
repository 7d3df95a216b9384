//! SQL as a tree, and the one place that prints and quotes it.

mod command;
mod expr;
mod keywords;
pub mod lexer;
mod printer;
mod query;

pub use command::{Alteration, Command, CommentTarget, Privilege};
pub use expr::{Alias, Expr, Name, Operator, Piece, TypeName};
pub use keywords::is_keyword;
pub use printer::{Printer, Sql, quoted_identifier};
pub use query::{FromItem, Relation, Select};
