//! The ways in which class maps and bridges make terms.
//! <http://d2rq.org/d2rq-language#resource-identity>

use super::source_builder::SourceBuilder;
use super::table_names::TableNames;
use super::translation;
use crate::document::Node;
use crate::encoding::{Encoding, IRI_SAFE};
use crate::language::LoweringContext;
use crate::term_map::{Hint, IfInvalid, Output, Part, Template, TermMap, Value, WholeMatch};
use rdb2rdf_common::error::{Error, Result, choose, excerpt};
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

/// What may follow a column in a pattern, as in `@@emp.name|urlify@@`.
const FILTERS: [(&str, Encoding); 3] = [
    ("urlencode", Encoding::UrlEncode),
    ("urlify", Encoding::Urlify),
    ("encode", IRI_SAFE),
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

impl SourceBuilder<'_> {
    pub fn term_map(&mut self, names: &TableNames<'_>, property: &'static str) -> Result<TermMap> {
        let node = names.node;
        let is_literal = matches!(property, "column" | "pattern" | "sqlExpression")
            && !node.is_a("ObjectPropertyBridge");
        if !is_literal {
            node.forbid_both(property, "datatype")?;
            node.forbid_both(property, "lang")?;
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
            "bNodeIdColumns" => self.blank_node_template(names, text)?,
            "pattern" | "uriPattern" => {
                Template::new(self.parse_pattern(names, property, text)?, output)
            }
            "sqlExpression" | "uriSqlExpression" => {
                value_template(node, self.expression(names, property, text), output)
            }
            _ => value_template(node, self.column(names, property, text)?, output),
        };
        let template = translation::apply_translation(template, names, self.context)?;
        add_hints(node, template.into())
    }

    fn blank_node_template(&mut self, names: &TableNames<'_>, columns: &str) -> Result<Template> {
        if columns.split(',').count() > limits::TEMPLATE_VALUES {
            return Err(Error::limit(format!(
                "d2rq:bNodeIdColumns names more than {} columns",
                limits::TEMPLATE_VALUES
            )));
        }
        let prefix = self.context.blank_prefix(&names.node.term.column());
        let mut parts = Vec::new();
        for column in columns.split(',') {
            let value = self.column(names, "bNodeIdColumns", column)?;
            parts.push(Part::text(if parts.is_empty() { &prefix } else { "-" }));
            parts.push(Part::Value(value, vec![Encoding::Label]));
        }
        Ok(Template::new(parts, Output::Blank))
    }

    pub fn dynamic_property(&mut self, names: &TableNames<'_>, pattern: &str) -> Result<TermMap> {
        Ok(Template::new(
            self.parse_pattern(names, "dynamicProperty", pattern)?,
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

    fn parse_pattern(
        &mut self,
        names: &TableNames<'_>,
        property: &str,
        text: &str,
    ) -> Result<Vec<Part>> {
        let node = names.node;
        let mut parts = Vec::new();
        let mut rest = text;
        while let Some(start) = rest.find("@@") {
            // In "user@@@T.host@@" the first @ is text.
            let at_signs = rest[start..].bytes().take_while(|byte| *byte == b'@');
            let start = start + at_signs.count() - 2;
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
            let encoding = filter
                .map(|filter| choose("filter", filter, &FILTERS))
                .transpose()
                .map_err(node.at(property))?;
            parts.extend([
                Part::text(&rest[..start]),
                Part::Value(
                    self.column(names, property, column)?,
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

/// The terms of one column or expression. Only a bridge's untranslated value may be an array.
fn value_template(node: &Node<'_>, value: Value, output: Output) -> Template {
    let is_plain_object = node.has("belongsToClassMap") && !node.has("translateWith");
    let mut template = Template {
        is_per_element: is_plain_object && value.sql_type.element.is_some(),
        ..Template::of_each(value, output)
    };
    let has_natural_datatype = match &template.output {
        Output::Typed { datatype, .. } => template
            .values()
            .all(|value| template.type_of(value).kind.datatype() == &**datatype),
        _ => false,
    };
    if is_plain_object && has_natural_datatype {
        template.output = Output::Natural;
    }
    template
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
pub fn add_hints(node: &Node<'_>, mut map: TermMap) -> Result<TermMap> {
    let mut hints: Vec<Hint> = node
        .parse_value("valueMaxLength", "a count")?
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
