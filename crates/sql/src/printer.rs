//! Turns the tree into text. Users' names and values reach SQL only through [`Printer::identifier`]
//! and [`Printer::string`].

use super::is_keyword;
use rdb2rdf_rdf::term::without_nul;

pub trait Sql {
    fn print(&self, printer: &mut Printer);

    /// Every operator, function and type with its schema, so that `search_path` cannot change the
    /// meaning.
    fn executable(&self) -> String {
        Printer::new(true).finish(self)
    }

    /// The same statement without `pg_catalog`, for people.
    fn readable(&self) -> String {
        Printer::new(false).finish(self)
    }
}

pub struct Printer {
    text: String,
    pub(super) names_catalog: bool,
    alias_numbers: Option<foldhash::HashMap<usize, usize>>,
}

/// Prints with its aliases counted in the order of their first use, however many were made and
/// dropped on the way.
pub struct Renumbered<'t, T>(pub &'t T);

impl<T: Sql> Sql for Renumbered<'_, T> {
    fn print(&self, printer: &mut Printer) {
        printer.alias_numbers = Some(foldhash::HashMap::default());
        self.0.print(printer);
    }
}

impl Printer {
    fn new(names_catalog: bool) -> Self {
        Self {
            text: String::new(),
            names_catalog,
            alias_numbers: None,
        }
    }

    pub(super) fn alias_number(&mut self, own: usize) -> usize {
        self.alias_numbers.as_mut().map_or(own, |numbers| {
            let next = numbers.len();
            *numbers.entry(own).or_insert(next)
        })
    }

    fn finish(mut self, tree: &(impl Sql + ?Sized)) -> String {
        tree.print(&mut self);
        self.text
    }

    pub(super) fn word(&mut self, syntax: &'static str) -> &mut Self {
        self.verbatim(syntax)
    }

    /// Only for text that PostgreSQL's deparser wrote.
    pub(super) fn verbatim(&mut self, deparsed: &str) -> &mut Self {
        self.text.push_str(deparsed);
        self
    }

    pub(super) fn number(&mut self, number: i64) -> &mut Self {
        self.verbatim(itoa::Buffer::new().format(number))
    }

    pub(super) fn identifier(&mut self, name: &str) -> &mut Self {
        self.verbatim(&quoted_identifier(name))
    }

    /// Means the same whatever `standard_conforming_strings` is.
    pub(super) fn string(&mut self, value: &str) -> &mut Self {
        let escaped = without_nul(value).replace('\'', "''").replace('\\', "\\\\");
        self.word(if value.contains('\\') { "E'" } else { "'" })
            .verbatim(&escaped)
            .word("'")
    }

    pub(super) fn node(&mut self, node: &impl Sql) -> &mut Self {
        node.print(self);
        self
    }

    pub(super) fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &'static str,
        mut print: impl FnMut(&mut Self, T),
    ) -> &mut Self {
        for (index, item) in items.into_iter().enumerate() {
            print(self.word(if index == 0 { "" } else { separator }), item);
        }
        self
    }

    pub(super) fn nodes<'a, T: Sql + 'a>(
        &mut self,
        nodes: impl IntoIterator<Item = &'a T>,
    ) -> &mut Self {
        self.list(nodes, ", ", |printer, node| node.print(printer))
    }

    /// A list of names in parentheses.
    pub(super) fn identifiers(&mut self, names: &[String]) -> &mut Self {
        let quoted: Vec<String> = names.iter().map(|name| quoted_identifier(name)).collect();
        self.word("(").verbatim(&quoted.join(", ")).word(")")
    }
}

pub fn quoted_identifier(name: &str) -> String {
    let is_plain = name.starts_with(|first: char| first.is_ascii_lowercase() || first == '_')
        && name
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_');
    if is_plain && !is_keyword(name) {
        name.to_owned()
    } else {
        format!("\"{}\"", without_nul(name).replace('"', "\"\""))
    }
}

#[cfg(test)]
mod tests {
    use crate::{Alias, Expr, Name, Sql};

    #[test]
    fn users_text_stays_text() {
        assert_eq!(Expr::text("'); DROP \\").readable(), r"E'''); DROP \\'");
        assert_eq!(
            Name::new("select", "a\"; --").readable(),
            r#""select"."a""; --""#
        );
    }

    #[test]
    fn the_executable_form_does_not_depend_on_search_path() {
        let test = Expr::call("lower", [Alias(0).column("name")]).equals(Expr::text("ann"));
        assert_eq!(
            test.executable(),
            "pg_catalog.lower(t0.name) OPERATOR(pg_catalog.=) 'ann'"
        );
        assert_eq!(test.readable(), "lower(t0.name) = 'ann'");
    }
}
