//! <https://www.w3.org/TR/r2rml/#term-map>

use super::VOCABULARY;
use super::logical_table::LogicalTable;
use super::template::{self, Segment};
use crate::document::{Node, shown};
use crate::encoding::IRI_SAFE;
use crate::language::LoweringContext;
use crate::source::Join;
use crate::term_map::{Hint, IfInvalid, Output, Part, Template, TermMap, values_of};
use rdb2rdf_common::error::{Result, excerpt};
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::{rdf, xsd};
use rdb2rdf_sql::{Alias, Expr, Piece};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Subject,
    Predicate,
    Object,
    Graph,
}

impl Position {
    fn word(self) -> &'static str {
        ["subject", "predicate", "object", "graph"][self as usize]
    }

    fn term_types(self) -> &'static [&'static str] {
        match self {
            Self::Subject => &["IRI", "BlankNode"],
            Self::Object => &["IRI", "BlankNode", "Literal"],
            Self::Predicate | Self::Graph => &["IRI"],
        }
    }
}

pub struct TermMaps<'a> {
    pub table: &'a LogicalTable,
    pub context: &'a LoweringContext<'a>,
}

fn constant(
    node: &Node<'_>,
    property: &str,
    term: Term<'_>,
    position: Position,
) -> Result<TermMap> {
    match term {
        Term::Iri(_) => Ok(TermMap::Constant(term.to_owned())),
        _ if term.is_literal() && position == Position::Object => {
            Ok(TermMap::Constant(term.to_owned()))
        }
        _ => {
            let kinds = if position == Position::Object {
                "an IRI or a literal"
            } else {
                "an IRI"
            };
            let fix = format!(
                "Give {kinds}. For terms that depend on the row, use rr:{}Map with rr:column or rr:template.",
                position.word()
            );
            Err(node.fault(
                format!(
                    "{} must be {kinds}, not {}",
                    node.name(property),
                    shown(term)
                ),
                fix,
            ))
        }
    }
}

impl TermMaps<'_> {
    /// Those given by the position's shortcut property.
    pub fn constants(&self, owner: &Node<'_>, position: Position) -> Result<Vec<TermMap>> {
        owner
            .all(position.word())
            .into_iter()
            .map(|term| constant(owner, position.word(), term, position))
            .collect()
    }

    pub fn all(&self, owner: &Node<'_>, position: Position) -> Result<Vec<TermMap>> {
        let mut maps = self.constants(owner, position)?;
        for node in owner.nodes(&format!("{}Map", position.word()))? {
            maps.push(self.read(&node, position)?);
        }
        Ok(maps)
    }

    pub fn read(&self, node: &Node<'_>, position: Position) -> Result<TermMap> {
        let property = node.exactly_one_of(&["constant", "column", "template"])?;
        let constant_term = node.optional("constant")?;
        let output = self.output(node, position, constant_term)?;
        if let Some(term) = constant_term {
            node.which(&["constant", "inverseExpression"])?;
            return constant(node, property, qualified(node, term, &output)?, position);
        }
        let text = node.required_string(property)?;
        let column = |name: &str| self.table.column(name, node, property, self.context);
        let encodings = if property == "template" && matches!(output, Output::Iri { .. }) {
            vec![IRI_SAFE]
        } else {
            Vec::new()
        };
        let segments = if property == "column" {
            vec![Segment::Column(text.to_owned())]
        } else {
            self.segments(node, property, text)?
        };
        let part = |segment: &Segment| match segment {
            Segment::Text(text) => Ok(Part::text(text)),
            Segment::Column(name) => Ok(Part::Value(column(name)?, encodings.clone())),
        };
        let parts: Vec<Part> = segments.iter().map(part).collect::<Result<_>>()?;
        let hint = self.inverse(node, &parts)?;
        let mut template = match output {
            Output::Blank => Template::blank(&self.context.blank_prefix(""), parts),
            _ if property == "column" && position == Position::Object => {
                Template::of_each(column(text)?, output)
            }
            Output::Natural => Template::new(
                parts,
                Output::Typed {
                    datatype: xsd::STRING.as_str().into(),
                    is_checked: false,
                },
            ),
            _ => Template::new(parts, output),
        };
        template.hints.extend(hint);
        Ok(template.into())
    }

    fn segments(&self, node: &Node<'_>, property: &str, text: &str) -> Result<Vec<Segment>> {
        template::parse(text).map_err(|error| {
            error.at(format!(
                "{}, {} \"{}\"",
                node.place,
                node.name(property),
                excerpt(text)
            ))
        })
    }

    /// <https://www.w3.org/TR/r2rml/#termtype>
    fn output(
        &self,
        node: &Node<'_>,
        position: Position,
        constant: Option<Term<'_>>,
    ) -> Result<Output> {
        let qualifier = node.which(&["language", "datatype"])?;
        let is_literal_by_default = position == Position::Object
            && constant.map_or(node.has("column") || qualifier.is_some(), Term::is_literal);
        let term_type = match node.iri("termType")? {
            None => {
                if is_literal_by_default {
                    "Literal"
                } else {
                    "IRI"
                }
            }
            Some(iri) => iri
                .strip_prefix(VOCABULARY.namespace)
                .filter(|name| position.term_types().contains(name))
                .ok_or_else(|| {
                    let allowed: Vec<String> = position
                        .term_types()
                        .iter()
                        .map(|name| node.name(name))
                        .collect();
                    node.fault(
                        format!(
                            "rr:termType cannot be <{}> in a {} map",
                            excerpt(iri),
                            position.word()
                        ),
                        format!("Use {}.", allowed.join(" or ")),
                    )
                })?,
        };
        if let Some(qualifier) = qualifier.filter(|_| term_type != "Literal") {
            return Err(node.fault(
                format!("it has {}, but gives no literal", node.name(qualifier)),
                "Remove it, or make this an object map with rr:termType rr:Literal.",
            ));
        }
        Ok(
            match (term_type, node.language("language")?, node.iri("datatype")?) {
                ("IRI", ..) => Output::Iri {
                    base: Some(self.context.options.base.as_str().into()),
                    if_invalid: IfInvalid::Fail,
                },
                ("BlankNode", ..) => Output::Blank,
                (_, Some(language), _) => Output::Tagged(language),
                (_, _, Some(datatype)) if datatype == rdf::LANG_STRING.as_str() => {
                    return Err(node.fault(
                        "rr:datatype cannot be rdf:langString",
                        "Use rr:language instead.",
                    ));
                }
                (_, _, Some(datatype)) => Output::Typed {
                    datatype: datatype.into(),
                    is_checked: true,
                },
                _ => Output::Natural,
            },
        )
    }

    /// <https://www.w3.org/TR/r2rml/#inverse>. It only speeds up lookups, so SQL that PostgreSQL
    /// refuses is left out.
    fn inverse(&self, node: &Node<'_>, parts: &[Part]) -> Result<Option<Hint>> {
        let property = "inverseExpression";
        let (Some(text), Some(whole)) = (node.string(property)?, &self.table.whole) else {
            return Ok(None);
        };
        let mut pieces = Vec::new();
        for segment in self.segments(node, property, text)? {
            pieces.push(match segment {
                Segment::Text(text) => Piece::Text(text),
                Segment::Column(name) => {
                    match self.table.position(&name, node, property, self.context)? {
                        Ok(position) => {
                            Piece::Expr(Alias(0).column(&self.table.columns[position].0))
                        }
                        Err(problem) => return Ok(Some(Hint::Broken(problem))),
                    }
                }
            });
        }
        let source = match self.context.resolver.describe_fragment(
            pieces,
            true,
            std::slice::from_ref(whole),
            &self.context.options.path,
        ) {
            Ok(described) => described.source,
            Err(problem) => {
                self.context.resolver.warn(format!(
                    "{}, so lookups do not use it",
                    node.at(property)(problem)
                ));
                return Ok(None);
            }
        };
        let test = Expr::all(
            source
                .conditions
                .into_iter()
                .chain(source.joins.iter().map(Join::condition)),
        );
        Ok(Some(Hint::InverseCondition(test.map_columns(
            &mut |_, name| {
                let value = self
                    .table
                    .columns
                    .iter()
                    .find(|(column, _)| column == name)
                    .map(|(_, value)| value);
                match values_of(parts).position(|own| Some(own) == value) {
                    Some(position) => Hint::KNOWN.column(position.to_string()),
                    None => value.map_or(Expr::Null, |value| value.expr.clone()),
                }
            },
        ))))
    }
}

/// A plain constant takes the language or datatype that its term map gives.
fn qualified<'t>(node: &Node<'_>, term: Term<'t>, output: &'t Output) -> Result<Term<'t>> {
    let qualified = match output {
        Output::Tagged(language) => Term::Tagged(term.text(), language),
        Output::Typed { datatype, .. } => Term::Typed(term.text(), datatype),
        _ => return Ok(term),
    };
    let conflict = || {
        node.fault(
            format!(
                "rr:constant {} conflicts with its rr:datatype or rr:language",
                shown(term)
            ),
            "Keep one of them.",
        )
    };
    (term == qualified || term == Term::string(term.text()))
        .then_some(qualified)
        .ok_or_else(conflict)
}
