//! Turtle and TriG for a person to read. <https://www.w3.org/TR/trig/>

use super::blank_nodes::BlankNodes;
use super::{Grouping, GroupingWriter, Step, write_quoted, write_term};
use crate::prefixes::Prefixes;
use crate::term::{Quad, Term};
use crate::vocab::{rdf, xsd};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use std::collections::{BTreeSet, VecDeque};

/// A node that would stand deeper gets a label and a statement of its own, which also bounds the
/// recursion.
const DEEPEST: usize = 16;

pub struct TurtleWriter {
    prefixes: Prefixes,
    used_prefixes: BTreeSet<String>,
    blank_nodes: BlankNodes,
    grouping: Grouping,
    /// Nested nodes of the current graph. One that is still unwritten at its end is part of a
    /// cycle.
    passed_over: Vec<String>,
    too_deep: VecDeque<String>,
    in_statement: bool,
    in_named_graph: bool,
}

impl TurtleWriter {
    pub fn new(prefixes: Prefixes, memory: usize) -> Self {
        Self {
            prefixes,
            used_prefixes: BTreeSet::new(),
            blank_nodes: BlankNodes::new(memory),
            grouping: Grouping::default(),
            passed_over: Vec::new(),
            too_deep: VecDeque::new(),
            in_statement: false,
            in_named_graph: false,
        }
    }

    fn new_line(&self, depth: usize, out: &mut String) {
        out.push('\n');
        out.extend(std::iter::repeat_n(
            "    ",
            depth + usize::from(self.in_named_graph),
        ));
    }

    fn write_short_term(&self, term: Term<'_>, out: &mut String) {
        match term {
            Term::Iri(iri) => self.prefixes.write(iri, out),
            Term::Typed(text, datatype) if is_bare(text, datatype) => out.push_str(text),
            Term::Typed(text, datatype) if datatype != xsd::STRING.as_str() => {
                write_quoted(text, out);
                out.push_str("^^");
                self.prefixes.write(datatype, out);
            }
            other => write_term(other, out),
        }
    }

    fn write_predicate(&self, predicate: &str, out: &mut String) {
        if predicate == rdf::TYPE.as_str() {
            out.push('a')
        } else {
            self.prefixes.write(predicate, out)
        }
        out.push(' ');
    }

    fn write_object(&mut self, object: Term<'_>, depth: usize, out: &mut String) -> Result<()> {
        interrupt::check()?;
        if !self.blank_nodes.is_waiting(object) {
            self.write_short_term(object, out);
        } else if depth > DEEPEST {
            self.too_deep.push_back(object.text().to_owned());
            self.write_short_term(object, out);
        } else if let Some(items) = self.blank_nodes.take_list(object.text()) {
            out.push('(');
            for item in &items {
                if items.len() > 4 {
                    self.new_line(depth + 1, out)
                } else {
                    out.push(' ')
                }
                self.write_object(item.into(), depth + 1, out)?;
            }
            out.push_str(" )");
        } else {
            let properties = self.blank_nodes.take(object.text());
            let fits_a_line = properties.len() <= 2
                && !properties
                    .iter()
                    .any(|(_, value)| self.blank_nodes.is_waiting(value.into()));
            out.push('[');
            self.write_properties(&properties, (!fits_a_line).then_some(depth + 1), out)?;
            if fits_a_line {
                out.push(' ')
            } else {
                self.new_line(depth, out)
            }
            out.push(']');
        }
        Ok(())
    }

    /// Each on a line of its own at `depth`, or else all on the current line.
    fn write_properties(
        &mut self,
        properties: &[(String, oxrdf::Term)],
        depth: Option<usize>,
        out: &mut String,
    ) -> Result<()> {
        for (index, (predicate, object)) in properties.iter().enumerate() {
            out.push_str(if index > 0 { " ;" } else { "" });
            match depth {
                Some(depth) => self.new_line(depth, out),
                None => out.push(' '),
            }
            self.write_predicate(predicate, out);
            self.write_object(object.into(), depth.unwrap_or(0), out)?;
        }
        Ok(())
    }

    fn end_statement(&mut self, out: &mut String) -> Result<()> {
        if std::mem::take(&mut self.in_statement) {
            out.push_str(" .\n");
        }
        while let Some(label) = self.too_deep.pop_front() {
            let properties = self.blank_nodes.take(&label);
            if !properties.is_empty() {
                self.new_line(0, out);
                self.write_short_term(Term::Blank(&label), out);
                self.write_properties(&properties, Some(1), out)?;
                out.push_str(" .\n");
            }
        }
        Ok(())
    }

    fn end_graph(&mut self, out: &mut String) -> Result<()> {
        self.end_statement(out)?;
        for label in std::mem::take(&mut self.passed_over) {
            if self.blank_nodes.is_waiting(Term::Blank(&label)) {
                self.too_deep.push_back(label);
                self.end_statement(out)?;
            }
        }
        if std::mem::take(&mut self.in_named_graph) {
            out.push_str("}\n");
        }
        Ok(())
    }
}

/// Whether Turtle reads this text, without quotes, as this very literal.
fn is_bare(text: &str, datatype: &str) -> bool {
    let is_digits =
        |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    (datatype == xsd::INTEGER.as_str() && is_digits(unsigned))
        || (datatype == xsd::DECIMAL.as_str()
            && unsigned
                .split_once('.')
                .is_some_and(|(whole, part)| is_digits(whole) && is_digits(part)))
        || (datatype == xsd::BOOLEAN.as_str() && matches!(text, "true" | "false"))
}

impl GroupingWriter for TurtleWriter {
    fn survey(&mut self, quad: Quad<'_>) {
        self.blank_nodes.survey(quad);
        let predicate = (quad.predicate != rdf::TYPE.as_str()).then_some(Term::Iri(quad.predicate));
        for term in [Some(quad.subject), predicate, Some(quad.object), quad.graph]
            .into_iter()
            .flatten()
        {
            let iri = match term {
                Term::Iri(iri) => iri,
                Term::Typed(text, datatype)
                    if datatype != xsd::STRING.as_str() && !is_bare(text, datatype) =>
                {
                    datatype
                }
                _ => continue,
            };
            if let Some((prefix, _)) = self
                .prefixes
                .shorten(iri)
                .filter(|(prefix, _)| !self.used_prefixes.contains(*prefix))
            {
                self.used_prefixes.insert(prefix.to_owned());
            }
        }
    }

    fn start(&mut self, out: &mut String) {
        for (prefix, base) in self
            .prefixes
            .iter()
            .filter(|(prefix, _)| self.used_prefixes.contains(*prefix))
        {
            out.extend(["@prefix ", prefix, ": <", base, "> .\n"]);
        }
    }

    fn write(&mut self, quad: Quad<'_>, out: &mut String) -> Result<()> {
        let step = self.grouping.step(quad);
        if step >= Step::Graph {
            self.end_graph(out)?;
            if let Some(graph) = quad.graph {
                out.push('\n');
                self.write_short_term(graph, out);
                out.push_str(" {");
                self.in_named_graph = true;
            }
        }
        if self.blank_nodes.is_nested(quad.subject) {
            self.passed_over
                .extend((step >= Step::Subject).then(|| quad.subject.text().to_owned()));
            return Ok(());
        }
        match step {
            Step::Object => {
                out.push_str(" ,");
                self.new_line(2, out);
            }
            Step::Predicate => {
                out.push_str(" ;");
                self.new_line(1, out);
            }
            Step::Subject | Step::Graph | Step::First => {
                self.end_statement(out)?;
                self.new_line(0, out);
                if self.blank_nodes.is_unreferenced(quad.subject) {
                    out.push_str("[]")
                } else {
                    self.write_short_term(quad.subject, out)
                }
                out.push(' ');
                self.in_statement = true;
            }
        }
        if step > Step::Object {
            self.write_predicate(quad.predicate, out);
        }
        self.write_object(quad.object, if step == Step::Object { 2 } else { 1 }, out)
    }

    fn finish(&mut self, out: &mut String) -> Result<()> {
        self.end_graph(out)
    }
}
