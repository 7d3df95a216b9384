//! A class map for each table, and a bridge for each column and foreign key.

use crate::encoding::IRI_SAFE;
use crate::generate::{Resources, TurtleWriter, by_subject, is_class_rule, is_plain_iri, quoted};
use crate::rule::Rule;
use crate::shape::Alphabet;
use crate::source::Source;
use crate::term_map::{Output, Part, TermMap, concatenation};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::{Alias, Expr, Piece, Relation, Sql, quoted_identifier};

/// How a source's tables are written. A table that stands twice has an alias the second time.
struct Tables {
    names: Vec<String>,
    aliases: Vec<String>,
}

fn refusal(source: &Source, reason: &str) -> Error {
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

impl Tables {
    fn of(source: &Source) -> Result<Self> {
        let (mut names, mut aliases) = (Vec::new(), Vec::new());
        for table in &source.tables {
            let name = match &table.relation {
                Relation::Table(name) => name,
                Relation::Only(_) => {
                    return Err(refusal(
                        &Source::of(table.clone()),
                        "other tables inherit from it",
                    ));
                }
                _ => return Err(refusal(&Source::of(table.clone()), "it has no key")),
            };
            let alias = quoted_identifier(&format!("{}_{}", name.name, names.len() + 1));
            let is_repeated = names.contains(&name.readable());
            aliases.extend(is_repeated.then(|| {
                format!(
                    "d2rq:alias {}",
                    quoted(&format!("{} AS {alias}", name.readable()))
                )
            }));
            names.push(if is_repeated { alias } else { name.readable() });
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

    fn value(&self, map: &TermMap, source: &Source, writer: &TurtleWriter) -> Result<Vec<String>> {
        let Some(template) = map.template() else {
            return Ok(vec![format!("d2rq:constantValue {}", writer.constant(map))]);
        };
        let only = template
            .values()
            .next()
            .filter(|_| template.parts.len() == 1);
        let named = |by_column: &str, by_expression: &str| match only {
            Some(value) if value.column().is_some() => {
                format!("d2rq:{by_column} {}", quoted(&self.sql(&value.expr)))
            }
            _ => format!(
                "d2rq:{by_expression} {}",
                quoted(&self.sql(&only.map_or_else(
                    || concatenation(&template.parts),
                    |value| value.expr.clone()
                )))
            ),
        };
        let typed = |datatype: &str| {
            [named("column", "sqlExpression")]
                .into_iter()
                .chain(
                    (datatype != xsd::STRING.as_str())
                        .then(|| format!("d2rq:datatype {}", writer.iri(datatype))),
                )
                .collect()
        };
        let suits_pattern = is_plain_iri(template)
            && template
                .values()
                .all(|value| !self.sql(&value.expr).contains(['@', '|']));
        Ok(match &template.output {
            Output::Iri { .. } if suits_pattern && !template.leading_text().contains("@@") => {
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
                    quoted(&template.parts.iter().map(part).collect::<String>())
                )]
            }
            Output::Iri { .. } => vec![named("uriColumn", "uriSqlExpression")],
            Output::Blank => {
                let is_address = template
                    .values()
                    .any(|value| value.column().is_some_and(|(_, name)| name == "ctid"));
                return Err(refusal(
                    source,
                    if is_address {
                        "it has no key"
                    } else {
                        "it holds blank nodes that other tables share"
                    },
                ));
            }
            Output::Natural => typed(only.map_or(xsd::STRING.as_str(), |value| {
                template.type_of(value).kind.datatype()
            })),
            Output::Typed { datatype, .. } => typed(datatype),
            Output::Tagged(language) => {
                vec![
                    named("column", "sqlExpression"),
                    format!("d2rq:lang {}", quoted(language)),
                ]
            }
        })
    }
}

pub fn write(rules: &[Rule], writer: &mut TurtleWriter) -> Result<()> {
    let database = writer.new_name("database");
    writer.node(&database, "d2rq:Database", &[]);
    let all = Resources::all(rules, writer);
    for ((resources, name), rules) in all.iter().zip(by_subject(rules, &all)) {
        let tables = Tables::of(&resources.source)?;
        let mut properties = vec![format!("d2rq:dataStorage {database}")];
        properties.extend(tables.value(&resources.node, &resources.source, writer)?);
        properties.extend(
            resources
                .source
                .conditions
                .iter()
                .map(|condition| format!("d2rq:condition {}", quoted(&tables.sql(condition)))),
        );
        properties.extend(
            rules
                .iter()
                .filter(|rule| is_class_rule(rule))
                .map(|rule| format!("d2rq:class {}", writer.constant(&rule.object))),
        );
        writer.node(name, "d2rq:ClassMap", &properties);
        for rule in rules.into_iter().filter(|rule| !is_class_rule(rule)) {
            let tables = Tables::of(&rule.source)?;
            let mut properties = vec![
                format!("d2rq:belongsToClassMap {name}"),
                format!("d2rq:property {}", writer.constant(&rule.predicate)),
            ];
            match Resources::linked_by(rule).and_then(|parent| parent.position_in(&all)) {
                Some(parent) => properties.push(format!("d2rq:refersToClassMap {}", all[parent].1)),
                None => properties.extend(tables.value(&rule.object, &rule.source, writer)?),
            }
            let joins = rule.source.joins.iter().map(|join| {
                format!(
                    "d2rq:join {}",
                    quoted(&format!(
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
            writer.node(&bridge, "d2rq:PropertyBridge", &properties);
        }
    }
    Ok(())
}
