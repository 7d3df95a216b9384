//! <https://www.w3.org/TR/r2rml/#term-map>

use super::VOCABULARY;
use super::logical_table::{ColumnLookup, LogicalTable};
use super::template::{self, Segment};
use crate::document::{Node, format_term};
use crate::encoding::IRI_SAFE;
use crate::language::LoweringContext;
use crate::resolver::Fragment;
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
        match self {
            Self::Subject => "subject",
            Self::Predicate => "predicate",
            Self::Object => "object",
            Self::Graph => "graph",
        }
    }

    fn term_types(self) -> &'static [&'static str] {
        match self {
            Self::Subject => &["IRI", "BlankNode"],
            Self::Object => &["IRI", "BlankNode", "Literal"],
            Self::Predicate | Self::Graph => &["IRI"],
        }
    }
}

pub struct TermMapReader<'a> {
    pub table: &'a LogicalTable,
    pub context: &'a LoweringContext<'a>,
}

fn read_constant(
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
                "Give {kinds}. For terms that depend on the row, use rr:{}Map with \
                 rr:column or rr:template.",
                position.word()
            );
            Err(node.fault(
                format!(
                    "{} must be {kinds}, not {}",
                    node.name(property),
                    format_term(term)
                ),
                fix,
            ))
        }
    }
}

impl TermMapReader<'_> {
    /// Those given by the position's shortcut property.
    pub fn constants(&self, owner: &Node<'_>, position: Position) -> Result<Vec<TermMap>> {
        owner
            .all(position.word())
            .into_iter()
            .map(|term| read_constant(owner, position.word(), term, position))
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
        let output = self.read_output(node, position, constant_term)?;
        if let Some(term) = constant_term {
            node.forbid_both("constant", "inverseExpression")?;
            return read_constant(
                node,
                property,
                qualify_constant(node, term, &output)?,
                position,
            );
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
            self.parse_template(node, property, text)?
        };
        let part = |segment: &Segment| match segment {
            Segment::Text(text) => Ok(Part::text(text)),
            Segment::Column(name) => Ok(Part::Value(column(name)?, encodings.clone())),
        };
        let parts: Vec<Part> = segments.iter().map(part).collect::<Result<_>>()?;
        let hint = self.read_inverse_expression(node, &parts)?;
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

    fn parse_template(&self, node: &Node<'_>, property: &str, text: &str) -> Result<Vec<Segment>> {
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
    fn read_output(
        &self,
        node: &Node<'_>,
        position: Position,
        constant: Option<Term<'_>>,
    ) -> Result<Output> {
        let qualifier = node.at_most_one_of(&["language", "datatype"])?;
        let is_literal_by_default = position == Position::Object
            && constant.map_or(node.has("column") || qualifier.is_some(), Term::is_literal);
        let term_type = match node.iri("termType")? {
            Some(iri) => parse_term_type(node, iri, position)?,
            None if is_literal_by_default => "Literal",
            None => "IRI",
        };
        if let Some(qualifier) = qualifier.filter(|_| term_type != "Literal") {
            return Err(node.fault(
                format!("it has {}, but gives no literal", node.name(qualifier)),
                "Remove it, or make this an object map with rr:termType rr:Literal.",
            ));
        }
        let language = node.language("language")?;
        let datatype = node.iri("datatype")?;
        Ok(match (term_type, language, datatype) {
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
        })
    }

    /// <https://www.w3.org/TR/r2rml/#inverse>. It only speeds up lookups, so SQL that PostgreSQL
    /// refuses is left out.
    fn read_inverse_expression(&self, node: &Node<'_>, parts: &[Part]) -> Result<Option<Hint>> {
        let property = "inverseExpression";
        let (Some(text), Some(whole)) = (node.string(property)?, &self.table.whole) else {
            return Ok(None);
        };
        let mut pieces = Vec::new();
        for segment in self.parse_template(node, property, text)? {
            pieces.push(match segment {
                Segment::Text(text) => Piece::Text(text),
                Segment::Column(name) => {
                    match self
                        .table
                        .find_column(&name, node, property, self.context)?
                    {
                        ColumnLookup::Found { name, .. } => Piece::Expr(Alias(0).column(name)),
                        ColumnLookup::Missing(problem) => return Ok(Some(Hint::Broken(problem))),
                    }
                }
            });
        }
        let source = match self.context.resolver.describe_fragment(
            pieces,
            Fragment::Condition,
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
        let joins = source.joins.iter().map(Join::condition);
        let test = Expr::all(source.conditions.into_iter().chain(joins));
        // A lookup knows the template's own values, and reads the other columns from the row.
        let test = test.map_columns(&mut |_, name| {
            let mut columns = self.table.columns.iter();
            let Some((_, value)) = columns.find(|(column, _)| column == name) else {
                return Expr::Null;
            };
            match values_of(parts).position(|own| own == value) {
                Some(position) => Hint::KNOWN.column(position.to_string()),
                None => value.expr.clone(),
            }
        });
        Ok(Some(Hint::InverseCondition(test)))
    }
}

/// The local name of a term type that the position allows.
fn parse_term_type<'i>(node: &Node<'_>, iri: &'i str, position: Position) -> Result<&'i str> {
    let allowed = position.term_types();
    if let Some(name) = iri.strip_prefix(VOCABULARY.namespace)
        && allowed.contains(&name)
    {
        return Ok(name);
    }
    let allowed: Vec<String> = allowed.iter().map(|name| node.name(name)).collect();
    Err(node.fault(
        format!(
            "rr:termType cannot be <{}> in a {} map",
            excerpt(iri),
            position.word()
        ),
        format!("Use {}.", allowed.join(" or ")),
    ))
}

/// A plain constant takes the language or datatype that its term map gives.
fn qualify_constant<'t>(node: &Node<'_>, term: Term<'t>, output: &'t Output) -> Result<Term<'t>> {
    let qualified = match output {
        Output::Tagged(language) => Term::Tagged(term.text(), language),
        Output::Typed { datatype, .. } => Term::Typed(term.text(), datatype),
        _ => return Ok(term),
    };
    let conflict = || {
        node.fault(
            format!(
                "rr:constant {} conflicts with its rr:datatype or rr:language",
                format_term(term)
            ),
            "Keep one of them.",
        )
    };
    (term == qualified || term == Term::string(term.text()))
        .then_some(qualified)
        .ok_or_else(conflict)
}
