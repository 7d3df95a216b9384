//! The ways in which class maps and bridges make terms.
//! <http://d2rq.org/d2rq-language#resource-identity>

use super::scope::{Reading, Scope};
use super::translation;
use crate::document::Node;
use crate::encoding::{Encoding, IRI_SAFE};
use crate::language::LoweringContext;
use crate::term_map::{Hint, IfInvalid, Output, Part, Template, TermMap, WholeMatch};
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_common::limits;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::{rdf, xsd};
use std::rc::Rc;

pub const CLASS_MAP_VALUES: [&str; 5] = [
    "uriPattern",
    "uriColumn",
    "uriSqlExpression",
    "bNodeIdColumns",
    "constantValue",
];
pub const BRIDGE_VALUES: [&str; 9] = [
    "column",
    "pattern",
    "sqlExpression",
    "refersToClassMap",
    "uriPattern",
    "uriColumn",
    "uriSqlExpression",
    "bNodeIdColumns",
    "constantValue",
];

/// A blank node of the mapping document stands for one node of this mapping alone.
pub fn constant(term: Term<'_>, context: &LoweringContext<'_>) -> TermMap {
    match term {
        Term::Blank(label) => {
            TermMap::Constant(Term::Blank(&(context.blank_prefix("") + label)).to_owned())
        }
        other => TermMap::Constant(other.to_owned()),
    }
}

impl Scope<'_> {
    pub fn term_map(&mut self, reading: &Reading<'_>, property: &'static str) -> Result<TermMap> {
        let node = reading.node;
        let is_literal = matches!(property, "column" | "pattern" | "sqlExpression")
            && !node.is_a("ObjectPropertyBridge");
        for qualifier in ["datatype", "lang"]
            .into_iter()
            .filter(|qualifier| !is_literal && node.has(qualifier))
        {
            node.which(&[property, qualifier])?;
        }
        if let Some(term) = node.optional("constantValue")? {
            return Ok(constant(term, self.context));
        }
        let text = node.required_string(property)?;
        let output = if is_literal {
            literal_output(node)?
        } else {
            self.iri_output()
        };
        let template = match property {
            "bNodeIdColumns" => {
                let mut parts = Vec::new();
                if text.split(',').count() > limits::TEMPLATE_VALUES {
                    return Err(rdb2rdf_common::error::Error::limit(format!(
                        "d2rq:bNodeIdColumns names more than {} columns",
                        limits::TEMPLATE_VALUES
                    )));
                }
                for column in text.split(',') {
                    parts.push(Part::text(if parts.is_empty() {
                        self.context.blank_prefix(&node.term.column())
                    } else {
                        "-".to_owned()
                    }));
                    parts.push(Part::Value(
                        self.column(reading, property, column)?,
                        vec![Encoding::Label],
                    ));
                }
                Template::new(parts, Output::Blank)
            }
            "pattern" | "uriPattern" => {
                Template::new(self.pattern(reading, property, text)?, output)
            }
            _ => {
                let value = if property.ends_with("Expression") {
                    self.expression(reading, property, text)
                } else {
                    self.column(reading, property, text)?
                };
                let is_object = node.has("belongsToClassMap") && !node.has("translateWith");
                let mut template = Template {
                    is_per_element: is_object && value.sql_type.element.is_some(),
                    ..Template::of_each(value, output)
                };
                let is_natural = |datatype: &str| {
                    template
                        .values()
                        .all(|value| template.type_of(value).kind.datatype() == datatype)
                };
                if is_object
                    && matches!(&template.output, Output::Typed { datatype, .. } if is_natural(datatype))
                {
                    template.output = Output::Natural;
                }
                template
            }
        };
        with_hints(
            node,
            translation::applied(template, reading, self.context)?.into(),
        )
    }

    pub fn dynamic_property(&mut self, reading: &Reading<'_>, pattern: &str) -> Result<TermMap> {
        Ok(Template::new(
            self.pattern(reading, "dynamicProperty", pattern)?,
            self.iri_output(),
        )
        .into())
    }

    fn iri_output(&self) -> Output {
        Output::Iri {
            base: Some(self.context.options.base.as_str().into()),
            if_invalid: IfInvalid::Repair,
        }
    }

    fn pattern(&mut self, reading: &Reading<'_>, property: &str, text: &str) -> Result<Vec<Part>> {
        let (node, mut parts, mut rest) = (reading.node, Vec::new(), text);
        while let Some(start) = rest.find("@@") {
            // In "user@@@T.host@@" the first @ is text.
            let start = start
                + rest[start..]
                    .bytes()
                    .take_while(|byte| *byte == b'@')
                    .count()
                - 2;
            let unclosed = || {
                node.fault(
                    format!(
                        "{} \"{}\" has an @@ that is not closed",
                        node.name(property),
                        excerpt(text)
                    ),
                    "Write each column as @@Table.Column@@.",
                )
            };
            let (reference, after) = rest[start + 2..].split_once("@@").ok_or_else(unclosed)?;
            let (column, filter) = reference
                .rsplit_once('|')
                .map_or((reference, None), |(column, filter)| (column, Some(filter)));
            let filters = [
                ("urlencode", Encoding::UrlEncode),
                ("urlify", Encoding::Urlify),
                ("encode", IRI_SAFE),
            ];
            let encoding = filter
                .map(|filter| rdb2rdf_common::error::choose("filter", filter, &filters))
                .transpose()
                .map_err(node.at(property))?;
            parts.extend([
                Part::text(&rest[..start]),
                Part::Value(
                    self.column(reading, property, column)?,
                    encoding.into_iter().collect(),
                ),
            ]);
            if parts.len() > 2 * limits::TEMPLATE_VALUES {
                return Err(node.at(property)(Error::limit(format!(
                    "the pattern has more than {} columns",
                    limits::TEMPLATE_VALUES
                ))));
            }
            rest = after;
        }
        parts.push(Part::text(rest));
        Ok(parts)
    }
}

fn literal_output(node: &Node<'_>) -> Result<Output> {
    let datatype = node.iri("datatype")?.unwrap_or(xsd::STRING.as_str());
    let is_tagged = datatype == rdf::LANG_STRING.as_str();
    match node.language("lang")? {
        Some(language) if is_tagged || datatype == xsd::STRING.as_str() => {
            Ok(Output::Tagged(language))
        }
        Some(_) => Err(node.fault(
            "it has both d2rq:lang and d2rq:datatype",
            "Keep one of them.",
        )),
        None if is_tagged => Err(node.missing("lang")),
        None => Ok(Output::Typed {
            datatype: datatype.into(),
            is_checked: false,
        }),
    }
}

/// Adds the node's promises about its values. <http://d2rq.org/d2rq-language#hint>
pub fn with_hints(node: &Node<'_>, mut map: TermMap) -> Result<TermMap> {
    let mut hints: Vec<Hint> = node
        .parsed("valueMaxLength", "a count")?
        .map(Hint::MaxLength)
        .into_iter()
        .collect();
    hints.extend(
        node.strings("valueContains")?
            .into_iter()
            .map(|piece| Hint::Contains(piece.to_owned())),
    );
    for pattern in node.strings("valueRegex")? {
        match regex::Regex::new(pattern)
            .and_then(|_| regex::Regex::new(&format!("^(?:{pattern})$")))
        {
            Ok(regex) => hints.push(Hint::Matches(WholeMatch(regex))),
            // Java has look-around and back references. A promise that cannot be tested is simply
            // not used.
            Err(cause) if cause.to_string().contains("not supported") => {}
            Err(_) => {
                return Err(node.fault(
                    format!(
                        "d2rq:valueRegex \"{}\" is not a valid regular expression",
                        excerpt(pattern)
                    ),
                    "Correct it, or remove it.",
                ));
            }
        }
    }
    if let TermMap::Template(template) = &mut map {
        Rc::make_mut(template).hints.extend(hints);
    }
    Ok(map)
}
