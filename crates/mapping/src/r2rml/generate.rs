//! Plain tables and templates where they suffice, and SQL queries elsewhere.

use crate::generate::{
    Resources, TurtleWriter, group_by_subject, is_class_rule, is_plain_iri, quote,
};
use crate::r2rml::template::escape;
use crate::rule::Rule;
use crate::source::Source;
use crate::term_map::{Output, Part, Template, TermMap, concatenation};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr, Relation, Sql, quoted_identifier};

/// The columns that a triples map needs. They decide whether its logical table can be a plain
/// table.
struct GeneratedTable<'s> {
    source: &'s Source,
    columns: Vec<(Expr, String)>,
}

impl GeneratedTable<'_> {
    /// The quoted name of the column that gives `expr`, which is added if it is new.
    fn column(&mut self, expr: &Expr, stem: &str) -> String {
        if let Some((_, name)) = self.columns.iter().find(|(known, _)| known == expr) {
            return quoted_identifier(name);
        }
        let mut name = expr.as_column().map_or(stem, |(_, name)| name).to_owned();
        let mut count = 1;
        while self.is_name_taken(&name, expr) {
            count += 1;
            name = format!("{stem}_{count}");
        }
        let quoted_name = quoted_identifier(&name);
        self.columns.push((expr.clone(), name));
        quoted_name
    }

    fn is_name_taken(&self, name: &str, expr: &Expr) -> bool {
        let is_selected = self.columns.iter().any(|(_, known)| known == name);
        let is_computed = !matches!(expr, Expr::Column(..));
        let mut tables = self
            .source
            .tables
            .iter()
            .filter_map(|table| table.table.as_deref());
        is_selected || (is_computed && tables.any(|table| table.column(name).is_some()))
    }

    fn into_turtle(self) -> String {
        let is_plain = self.source.conditions.is_empty()
            && self
                .columns
                .iter()
                .all(|(expr, _)| matches!(expr, Expr::Column(..)));
        if is_plain
            && let [only] = &self.source.tables[..]
            && let Relation::Table(name) = &only.relation
        {
            return format!(
                "rr:logicalTable [ rr:tableName {} ]",
                quote(&name.readable())
            );
        }
        let mut select = self
            .source
            .joined()
            .filter(Expr::all(self.source.conditions.iter().cloned()));
        let needs_name =
            |expr: &Expr, name: &String| !matches!(expr, Expr::Column(_, own) if own == name);
        select.columns = self
            .columns
            .into_iter()
            .map(|(expr, name)| (expr.clone(), needs_name(&expr, &name).then_some(name)))
            .collect();
        format!(
            "rr:logicalTable [ rr:sqlQuery {} ]",
            quote(&select.readable())
        )
    }

    fn term_map(&mut self, map: &TermMap, writer: &TurtleWriter) -> String {
        let Some(template) = map.template() else {
            return format!("rr:constant {}", writer.constant(map));
        };
        let mut column = |template: &Template, name| match &template.parts[..] {
            [Part::Value(value, encodings)] if encodings.is_empty() => {
                format!("rr:column {}", quote(&self.column(&value.expr, name)))
            }
            parts => format!(
                "rr:column {}",
                quote(&self.column(&concatenation(parts), name))
            ),
        };
        match &template.output {
            Output::Iri { .. } if is_plain_iri(template) => {
                let part = |part: &Part| match part {
                    Part::Text(text) => escape(text),
                    Part::Value(value, _) => {
                        format!("{{{}}}", escape(&self.column(&value.expr, "key")))
                    }
                };
                format!(
                    "rr:template {}",
                    quote(&template.parts.iter().map(part).collect::<String>())
                )
            }
            Output::Iri { .. } => column(template, "iri") + " ; rr:termType rr:IRI",
            Output::Blank => column(template, "node") + " ; rr:termType rr:BlankNode",
            Output::Natural => column(template, "value"),
            Output::Typed { datatype, .. } => {
                format!(
                    "{} ; rr:datatype {}",
                    column(template, "value"),
                    writer.iri(datatype)
                )
            }
            Output::Tagged(language) => format!(
                "{} ; rr:language {}",
                column(template, "value"),
                quote(language)
            ),
        }
    }
}

impl GeneratedTable<'_> {
    fn predicate_object_map(&mut self, rule: &Rule, object: &str, writer: &TurtleWriter) -> String {
        let predicate = match &rule.predicate {
            constant @ TermMap::Constant(_) => {
                format!("rr:predicate {}", writer.constant(constant))
            }
            computed => format!("rr:predicateMap [ {} ]", self.term_map(computed, writer)),
        };
        format!("rr:predicateObjectMap [ {predicate} ;\n        rr:objectMap [ {object} ] ]")
    }
}

pub fn write(rules: &[Rule], writer: &mut TurtleWriter) -> Result<()> {
    let all = Resources::all(rules, writer);
    let mut tables: Vec<GeneratedTable<'_>> = all
        .iter()
        .map(|named| GeneratedTable {
            source: &named.resources.source,
            columns: Vec::new(),
        })
        .collect();
    let mut bodies = Vec::new();
    let mut apart = Vec::new();
    for (position, rules) in group_by_subject(rules, &all).into_iter().enumerate() {
        let classes = rules
            .iter()
            .filter(|rule| is_class_rule(rule))
            .map(|rule| format!(" ;\n        rr:class {}", writer.constant(&rule.object)));
        let mut body = vec![format!(
            "rr:subjectMap [ {}{} ]",
            tables[position].term_map(&all[position].resources.node, writer),
            classes.collect::<String>()
        )];
        for rule in rules.into_iter().filter(|rule| !is_class_rule(rule)) {
            let parent = Resources::linked_by(rule).and_then(|parent| parent.position_in(&all));
            let object = match (rule.source.tables.len(), parent) {
                (1, _) => tables[position].term_map(&rule.object, writer),
                (2, Some(parent)) => {
                    let mut object = format!("rr:parentTriplesMap {}", all[parent].name);
                    let joins = rule.source.joins.iter();
                    for (parent_name, child) in joins.filter_map(|join| join.sides(Alias(1))) {
                        let child = tables[position].column(&child.expr, "child");
                        let parent = tables[parent].column(&Alias(0).column(parent_name), "parent");
                        object += &format!(
                            " ;\n            rr:joinCondition [ rr:child {} ; rr:parent {} ]",
                            quote(&child),
                            quote(&parent)
                        );
                    }
                    object
                }
                _ => {
                    apart.push(rule);
                    continue;
                }
            };
            body.push(tables[position].predicate_object_map(rule, &object, writer));
        }
        bodies.push(body);
    }
    for ((named, table), body) in all.iter().zip(tables).zip(bodies) {
        writer.write_node(
            &named.name,
            "rr:TriplesMap",
            &[vec![table.into_turtle()], body].concat(),
        );
    }
    apart
        .into_iter()
        .for_each(|rule| write_own_triples_map(rule, writer));
    Ok(())
}

/// A rule that goes through a table of its own, such as a link table, is a triples map of its own.
fn write_own_triples_map(rule: &Rule, writer: &mut TurtleWriter) {
    let name = writer.new_name(
        rule.source.tables[1]
            .table
            .as_ref()
            .map_or("links", |table| &table.name.name),
    );
    let rule = rule.clone().simplified();
    let mut table = GeneratedTable {
        source: &rule.source,
        columns: Vec::new(),
    };
    let subject = format!(
        "rr:subjectMap [ {} ]",
        table.term_map(&rule.subject, writer)
    );
    let object = table.term_map(&rule.object, writer);
    let object = table.predicate_object_map(&rule, &object, writer);
    writer.write_node(
        &name,
        "rr:TriplesMap",
        &[table.into_turtle(), subject, object],
    );
}
