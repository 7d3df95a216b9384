//! Property bridges. <http://d2rq.org/d2rq-language#propertybridge>

use super::D2rqLowering;
use super::source_builder::SourceBuilder;
use super::table_names::TableNames;
use super::values::{self, BRIDGE_VALUES};
use crate::document::Node;
use crate::rule::Rule;
use crate::term_map::TermMap;
use rdb2rdf_common::error::Result;

pub fn is_bridge(node: &Node<'_>) -> bool {
    let classes = [
        "PropertyBridge",
        "DatatypePropertyBridge",
        "ObjectPropertyBridge",
    ];
    let properties = ["property", "dynamicProperty", "refersToClassMap"];
    classes.iter().any(|class| node.is_a(class))
        || properties.iter().any(|property| node.has(property))
        || (node.has("belongsToClassMap") && !node.is_a("DownloadMap"))
}

impl<'d> D2rqLowering<'d> {
    pub(super) fn bridge_rules(&self, bridge: &Node<'d>) -> Result<Vec<Rule>> {
        let owner = self.find_class_map(bridge, "belongsToClassMap")?;
        let mut builder = SourceBuilder::new(self.context);
        let subject = builder.add_class_map(owner, None)?;
        let property = bridge.exactly_one_of(&BRIDGE_VALUES)?;
        let referred = (property == "refersToClassMap")
            .then(|| self.find_class_map(bridge, property))
            .transpose()?;
        let names = TableNames::new(
            bridge,
            &owner.path,
            referred.map(|referred| &referred.path[..]),
        )?;
        let object = match referred {
            Some(referred) => {
                for conflicting in ["datatype", "lang", "translateWith"] {
                    bridge.forbid_both(property, conflicting)?;
                }
                values::add_hints(bridge, builder.add_class_map(referred, Some(&names))?)?
            }
            None => builder.term_map(&names, property)?,
        };
        builder.add_restrictions(&names)?;
        let properties = self.iris_linked_either_way(bridge, "property", "propertyBridge")?;
        let mut predicates: Vec<TermMap> =
            properties.iter().map(|iri| TermMap::iri(*iri)).collect();
        for pattern in bridge.strings("dynamicProperty")? {
            predicates.push(builder.dynamic_property(&names, pattern)?);
        }
        if predicates.is_empty() {
            return Err(bridge.fault(
                "it has no d2rq:property or d2rq:dynamicProperty",
                "Add at least one.",
            ));
        }
        builder.add_order(&names)?;
        let source = builder.finish(bridge, owner.row_limit)?;
        let rules = predicates.into_iter().map(|predicate| {
            Rule::new(
                &bridge.place,
                source.clone(),
                subject.clone(),
                predicate,
                object.clone(),
            )
        });
        Ok(rules
            .chain(self.definition_rules(bridge, "property", "Property", &properties)?)
            .collect())
    }
}
