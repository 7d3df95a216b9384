//! Plain tables and templates where they suffice, and SQL queries elsewhere.

use crate::generate::{Resources, TurtleWriter, by_subject, is_class_rule, is_plain_iri, quoted};
use crate::r2rml::template::escape;
use crate::rule::Rule;
use crate::source::Source;
use crate::term_map::{Output, Part, Template, TermMap, concatenation};
use rdb2rdf_common::error::Result;
use rdb2rdf_sql::{Alias, Expr, Relation, Sql, quoted_identifier};

/// The columns that a triples map needs. They decide whether its logical table can be a plain
/// table.
struct LogicalTable<'s> {
    source: &'s Source,
    columns: Vec<(Expr, String)>,
}

impl LogicalTable<'_> {
    fn column(&mut self, expr: &Expr, otherwise: &str) -> String {
        if !self.columns.iter().any(|(known, _)| known == expr) {
            let wanted = if let Expr::Column(_, name) = expr {
                name
            } else {
                otherwise
            };
            let is_taken = |name: &String| {
                let is_other_column = |table: &crate::catalog::Table| {
                    table.column(name).is_some() && !matches!(expr, Expr::Column(..))
                };
                self.columns.iter().any(|(_, known)| known == name)
                    || self
                        .source
                        .tables
                        .iter()
                        .filter_map(|table| table.table.as_deref())
                        .any(is_other_column)
            };
            let mut names = (1..).map(|count| {
                if count == 1 {
                    wanted.to_owned()
                } else {
                    format!("{otherwise}_{count}")
                }
            });
            self.columns.push((
                expr.clone(),
                names.find(|name| !is_taken(name)).unwrap_or_default(),
            ));
        }
        self.columns
            .iter()
            .find(|(known, _)| known == expr)
            .map(|(_, name)| quoted_identifier(name))
            .unwrap_or_default()
    }

    fn written(self) -> String {
        let is_plain = self.source.conditions.is_empty()
            && self
                .columns
                .iter()
                .all(|(expr, _)| matches!(expr, Expr::Column(..)));
        if let ([only], true) = (&self.source.tables[..], is_plain)
            && let Relation::Table(name) = &only.relation
        {
            return format!(
                "rr:logicalTable [ rr:tableName {} ]",
                quoted(&name.readable())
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
            quoted(&select.readable())
        )
    }

    fn term_map(&mut self, map: &TermMap, writer: &TurtleWriter) -> String {
        let Some(template) = map.template() else {
            return format!("rr:constant {}", writer.constant(map));
        };
        let mut column = |template: &Template, name| match &template.parts[..] {
            [Part::Value(value, encodings)] if encodings.is_empty() => {
                format!("rr:column {}", quoted(&self.column(&value.expr, name)))
            }
            parts => format!(
                "rr:column {}",
                quoted(&self.column(&concatenation(parts), name))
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
                    quoted(&template.parts.iter().map(part).collect::<String>())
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
                quoted(language)
            ),
        }
    }
}

fn predicate_object_map(rule: &Rule, object: &str, writer: &TurtleWriter) -> String {
    format!(
        "rr:predicateObjectMap [ rr:predicate {} ;\n        rr:objectMap [ {object} ] ]",
        writer.constant(&rule.predicate)
    )
}

pub fn write(rules: &[Rule], writer: &mut TurtleWriter) -> Result<()> {
    let all = Resources::all(rules, writer);
    let mut tables: Vec<LogicalTable<'_>> = all
        .iter()
        .map(|(resources, _)| LogicalTable {
            source: &resources.source,
            columns: Vec::new(),
        })
        .collect();
    let (mut bodies, mut apart) = (Vec::new(), Vec::new());
    for (position, rules) in by_subject(rules, &all).into_iter().enumerate() {
        let classes = rules
            .iter()
            .filter(|rule| is_class_rule(rule))
            .map(|rule| format!(" ;\n        rr:class {}", writer.constant(&rule.object)));
        let mut body = vec![format!(
            "rr:subjectMap [ {}{} ]",
            tables[position].term_map(&all[position].0.node, writer),
            classes.collect::<String>()
        )];
        for rule in rules.into_iter().filter(|rule| !is_class_rule(rule)) {
            let parent = Resources::linked_by(rule).and_then(|parent| parent.position_in(&all));
            let object = match (rule.source.tables.len(), parent) {
                (1, _) => tables[position].term_map(&rule.object, writer),
                (2, Some(parent)) => {
                    let conditions = rule
                        .source
                        .joins
                        .iter()
                        .filter_map(|join| join.sides(Alias(1)))
                        .map(|(name, child)| {
                            let (child, parent) = (
                                tables[position].column(&child.expr, "child"),
                                tables[parent].column(&Alias(0).column(name), "parent"),
                            );
                            format!(
                                " ;\n            rr:joinCondition [ rr:child {} ; rr:parent {} ]",
                                quoted(&child),
                                quoted(&parent)
                            )
                        });
                    format!(
                        "rr:parentTriplesMap {}{}",
                        all[parent].1,
                        conditions.collect::<String>()
                    )
                }
                _ => {
                    apart.push(rule);
                    continue;
                }
            };
            body.push(predicate_object_map(rule, &object, writer));
        }
        bodies.push(body);
    }
    for (((_, name), table), body) in all.iter().zip(tables).zip(bodies) {
        writer.node(
            name,
            "rr:TriplesMap",
            &[vec![table.written()], body].concat(),
        );
    }
    apart.into_iter().for_each(|rule| write_apart(rule, writer));
    Ok(())
}

/// A rule that goes through a table of its own, such as a link table, is a triples map of its own.
fn write_apart(rule: &Rule, writer: &mut TurtleWriter) {
    let name = writer.new_name(
        rule.source.tables[1]
            .table
            .as_ref()
            .map_or("links", |table| &table.name.name),
    );
    let rule = rule.clone().simplified();
    let mut table = LogicalTable {
        source: &rule.source,
        columns: Vec::new(),
    };
    let subject = format!(
        "rr:subjectMap [ {} ]",
        table.term_map(&rule.subject, writer)
    );
    let object = predicate_object_map(&rule, &table.term_map(&rule.object, writer), writer);
    writer.node(&name, "rr:TriplesMap", &[table.written(), subject, object]);
}
