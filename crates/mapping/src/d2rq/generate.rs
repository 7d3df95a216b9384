//! A class map for each table, and a bridge for each column and foreign key.

use crate::encoding::IRI_SAFE;
use crate::generate::{
    NamedResources, Resources, TurtleWriter, group_by_subject, is_class_rule, is_plain_iri, quote,
};
use crate::rule::Rule;
use crate::shape::Alphabet;
use crate::source::Source;
use crate::term_map::{Output, Part, TermMap, concatenation};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::{Alias, Expr, Piece, Relation, Sql, quoted_identifier};

/// How a source's tables are written. A table that stands twice has an alias the second time.
struct TableSpellings {
    names: Vec<String>,
    aliases: Vec<String>,
}

fn inexpressible_error(source: &Source, reason: &str) -> Error {
    let name = source
        .tables
        .iter()
        .find_map(|table| table.table.as_ref())
        .map(|table| table.name.readable())
        .unwrap_or_default();
    Error::unsupported(format!(
        "D2RQ's language cannot express the table {name}: {reason}"
    ))
    .with_hint("Generate R2RML instead, or declare a key with the argument keys.")
}

impl TableSpellings {
    fn of(source: &Source) -> Result<Self> {
        let mut names = Vec::new();
        let mut aliases = Vec::new();
        for table in &source.tables {
            let name = match &table.relation {
                Relation::Table(name) => name,
                Relation::Only(_) => {
                    return Err(inexpressible_error(
                        &Source::of(table.clone()),
                        "other tables inherit from it",
                    ));
                }
                _ => {
                    return Err(inexpressible_error(
                        &Source::of(table.clone()),
                        "it has no key",
                    ));
                }
            };
            let table_name = name.readable();
            if names.contains(&table_name) {
                let alias = quoted_identifier(&format!("{}_{}", name.name, names.len() + 1));
                let declaration = format!("{table_name} AS {alias}");
                aliases.push(format!("d2rq:alias {}", quote(&declaration)));
                names.push(alias);
            } else {
                names.push(table_name);
            }
        }
        Ok(Self { names, aliases })
    }

    fn column(&self, table: Alias, name: &str) -> String {
        format!("{}.{}", self.names[table.0], quoted_identifier(name))
    }

    fn sql(&self, expr: &Expr) -> String {
        match expr {
            Expr::Column(table, name) => self.column(*table, name),
            _ => expr
                .map_columns(&mut |table, name| {
                    Expr::Deparsed(vec![Piece::Text(self.column(table, name))])
                })
                .readable(),
        }
    }

    fn term_map_properties(
        &self,
        map: &TermMap,
        source: &Source,
        writer: &TurtleWriter,
    ) -> Result<Vec<String>> {
        let Some(template) = map.template() else {
            return Ok(vec![format!("d2rq:constantValue {}", writer.constant(map))]);
        };
        let only_value = template
            .values()
            .next()
            .filter(|_| template.parts.len() == 1);
        let sql_property = |for_column: &str, for_expression: &str| {
            let (property, expr) = match only_value {
                Some(value) if value.column().is_some() => (for_column, value.expr.clone()),
                Some(value) => (for_expression, value.expr.clone()),
                None => (for_expression, concatenation(&template.parts)),
            };
            format!("d2rq:{property} {}", quote(&self.sql(&expr)))
        };
        let typed_literal = |datatype: &str| {
            let mut properties = vec![sql_property("column", "sqlExpression")];
            if datatype != xsd::STRING.as_str() {
                properties.push(format!("d2rq:datatype {}", writer.iri(datatype)));
            }
            properties
        };
        let can_be_pattern = is_plain_iri(template)
            && template
                .values()
                .all(|value| !self.sql(&value.expr).contains(['@', '|']));
        Ok(match &template.output {
            Output::Iri { .. } if can_be_pattern && !template.leading_text().contains("@@") => {
                let part = |part: &Part| match part {
                    Part::Text(text) => text.clone(),
                    Part::Value(value, _) => {
                        let needs_filter = Alphabet::of_value(value.sql_type.kind, &[])
                            != Alphabet::of_value(value.sql_type.kind, &[IRI_SAFE]);
                        format!(
                            "@@{}{}@@",
                            self.sql(&value.expr),
                            if needs_filter { "|encode" } else { "" }
                        )
                    }
                };
                vec![format!(
                    "d2rq:uriPattern {}",
                    quote(&template.parts.iter().map(part).collect::<String>())
                )]
            }
            Output::Iri { .. } => vec![sql_property("uriColumn", "uriSqlExpression")],
            Output::Blank => {
                let is_address = template
                    .values()
                    .any(|value| value.column().is_some_and(|(_, name)| name == "ctid"));
                return Err(inexpressible_error(
                    source,
                    if is_address {
                        "it has no key"
                    } else {
                        "it holds blank nodes that other tables share"
                    },
                ));
            }
            Output::Natural => typed_literal(only_value.map_or(xsd::STRING.as_str(), |value| {
                template.type_of(value).kind.datatype()
            })),
            Output::Typed { datatype, .. } => typed_literal(datatype),
            Output::Tagged(language) => {
                vec![
                    sql_property("column", "sqlExpression"),
                    format!("d2rq:lang {}", quote(language)),
                ]
            }
        })
    }
}

pub fn write(rules: &[Rule], writer: &mut TurtleWriter) -> Result<()> {
    if let Some(rule) = rules
        .iter()
        .find(|rule| rule.predicate.template().is_some())
    {
        let error = inexpressible_error(&rule.source, "its predicates are in a column");
        return Err(error.with_hint("Generate R2RML instead."));
    }
    let database = writer.new_name("database");
    writer.write_node(&database, "d2rq:Database", &[]);
    let all = Resources::all(rules, writer);
    for (NamedResources { resources, name }, rules) in all.iter().zip(group_by_subject(rules, &all))
    {
        let tables = TableSpellings::of(&resources.source)?;
        let mut properties = vec![format!("d2rq:dataStorage {database}")];
        properties.extend(tables.term_map_properties(
            &resources.node,
            &resources.source,
            writer,
        )?);
        properties.extend(
            resources
                .source
                .conditions
                .iter()
                .map(|condition| format!("d2rq:condition {}", quote(&tables.sql(condition)))),
        );
        properties.extend(
            rules
                .iter()
                .filter(|rule| is_class_rule(rule))
                .map(|rule| format!("d2rq:class {}", writer.constant(&rule.object))),
        );
        writer.write_node(name, "d2rq:ClassMap", &properties);
        for rule in rules.into_iter().filter(|rule| !is_class_rule(rule)) {
            let tables = TableSpellings::of(&rule.source)?;
            let mut properties = vec![
                format!("d2rq:belongsToClassMap {name}"),
                format!("d2rq:property {}", writer.constant(&rule.predicate)),
            ];
            match Resources::linked_by(rule).and_then(|parent| parent.position_in(&all)) {
                Some(parent) => {
                    properties.push(format!("d2rq:refersToClassMap {}", all[parent].name))
                }
                None => properties.extend(tables.term_map_properties(
                    &rule.object,
                    &rule.source,
                    writer,
                )?),
            }
            let joins = rule.source.joins.iter().map(|join| {
                format!(
                    "d2rq:join {}",
                    quote(&format!(
                        "{} = {}",
                        tables.sql(&join.child.expr),
                        tables.sql(&join.parent.expr)
                    ))
                )
            });
            properties.extend(tables.aliases.iter().cloned().chain(joins));
            let column = rule
                .source
                .joins
                .first()
                .map(|join| &join.child)
                .or(rule.object.values().next())
                .and_then(|value| value.column());
            let bridge = writer.new_name(&format!(
                "{}_{}",
                resources.table_name(),
                column.map_or("value", |(_, name)| name)
            ));
            writer.write_node(&bridge, "d2rq:PropertyBridge", &properties);
        }
    }
    Ok(())
}
