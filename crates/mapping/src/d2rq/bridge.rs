//! Property bridges. <http://d2rq.org/d2rq-language#propertybridge>

use super::Lowering;
use super::scope::{Reading, Scope};
use super::values::{self, BRIDGE_VALUES};
use crate::document::Node;
use crate::rule::Rule;
use crate::term_map::TermMap;
use rdb2rdf_common::error::Result;

pub fn is_bridge(node: &Node<'_>) -> bool {
    [
        "PropertyBridge",
        "DatatypePropertyBridge",
        "ObjectPropertyBridge",
    ]
    .iter()
    .any(|class| node.is_a(class))
        || ["property", "dynamicProperty", "refersToClassMap"]
            .iter()
            .any(|property| node.has(property))
        || (node.has("belongsToClassMap") && !node.is_a("DownloadMap"))
}

impl<'d> Lowering<'d> {
    pub(super) fn bridge_rules(&self, bridge: &Node<'d>) -> Result<Vec<Rule>> {
        let owner = self.class_map(bridge, "belongsToClassMap")?;
        let mut scope = Scope::new(self.context);
        let subject = scope.add_class_map(owner, None)?;
        let property = bridge.exactly_one_of(&BRIDGE_VALUES)?;
        let referred = (property == "refersToClassMap")
            .then(|| self.class_map(bridge, property))
            .transpose()?;
        let reading = Reading::new(
            bridge,
            &owner.path,
            referred.map(|referred| &referred.path[..]),
        )?;
        let object = match referred {
            Some(referred) => {
                for conflicting in ["datatype", "lang", "translateWith"] {
                    bridge.which(&[property, conflicting])?;
                }
                values::with_hints(bridge, scope.add_class_map(referred, Some(&reading))?)?
            }
            None => scope.term_map(&reading, property)?,
        };
        scope.add_restrictions(&reading)?;
        let properties = self.either_way(bridge, "property", "propertyBridge")?;
        let mut predicates: Vec<TermMap> =
            properties.iter().map(|iri| TermMap::iri(*iri)).collect();
        for pattern in bridge.strings("dynamicProperty")? {
            predicates.push(scope.dynamic_property(&reading, pattern)?);
        }
        if predicates.is_empty() {
            return Err(bridge.fault(
                "it has no d2rq:property or d2rq:dynamicProperty",
                "Add at least one.",
            ));
        }
        scope.add_order(&reading)?;
        let source = scope.finish(bridge, owner.row_limit)?;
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
