//! The arguments of a run, which are remembered with the schema.

use crate::custom_types::CustomTypes;
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::vocab::rdfs;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LayoutName {
    #[default]
    Rdf2rdb,
    Compact,
}

impl LayoutName {
    pub const NAMES: [(&str, Self); 2] = [("rdf2rdb", Self::Rdf2rdb), ("compact", Self::Compact)];

    pub fn name(self) -> &'static str {
        let named = Self::NAMES.into_iter().find(|(_, layout)| *layout == self);
        named.map_or("", |(name, _)| name)
    }
}

/// In `classes`, this stands for all.
pub const ALL_CLASSES: &str = "*";

#[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
#[serde(default)]
pub struct Arguments {
    pub layout: LayoutName,
    /// The IRIs of the classes that get tables.
    pub classes: Vec<String>,
    pub union_graphs: bool,
    pub graph: GraphName,
    pub entail: bool,
    pub keep_things: bool,
    pub tbox: bool,
    pub languages: Vec<String>,
    pub functional: Vec<String>,
    pub datatypes: CustomTypes,
    pub ontology: Option<GraphName>,
    /// For the statements table.
    pub inferred: bool,
}

impl Default for Arguments {
    fn default() -> Self {
        Self {
            layout: LayoutName::default(),
            classes: vec![ALL_CLASSES.to_owned()],
            union_graphs: false,
            graph: GraphName::default(),
            entail: true,
            keep_things: true,
            tbox: false,
            languages: vec!["*".to_owned()],
            functional: [rdfs::LABEL, rdfs::COMMENT]
                .map(|property| property.as_str().to_owned())
                .to_vec(),
            datatypes: CustomTypes::new(),
            ontology: None,
            inferred: false,
        }
    }
}

impl Arguments {
    /// Those of a schema's first run, where the call gives none.
    pub fn at_first(layout: LayoutName) -> Self {
        match layout {
            LayoutName::Rdf2rdb => Self::default(),
            LayoutName::Compact => Self {
                layout,
                tbox: true,
                functional: Vec::new(),
                ..Self::default()
            },
        }
    }

    /// `None` if all classes get tables.
    pub fn chosen_classes(&self) -> Option<&[String]> {
        let has_all = self.classes.iter().any(|class| class == ALL_CLASSES);
        (!has_all).then_some(&self.classes)
    }
}

/// What a call gives. `None` means "as last time".
#[derive(Default)]
pub struct GivenArguments {
    pub layout: Option<LayoutName>,
    pub classes: Option<Vec<String>>,
    pub union_graphs: Option<bool>,
    pub graph: Option<GraphName>,
    pub entail: Option<bool>,
    pub keep_things: Option<bool>,
    pub tbox: Option<bool>,
    pub languages: Option<Vec<String>>,
    pub functional: Option<Vec<String>>,
    pub datatypes: Option<CustomTypes>,
    pub ontology: Option<GraphName>,
    pub inferred: Option<bool>,
}

impl GivenArguments {
    pub fn fill_in_from(self, last: &Arguments) -> Arguments {
        let last = last.clone();
        let graph = self.graph.unwrap_or(last.graph);
        Arguments {
            layout: self.layout.unwrap_or(last.layout),
            classes: self.classes.unwrap_or(last.classes),
            union_graphs: self.union_graphs.unwrap_or(last.union_graphs),
            // Naming the graph itself is how an ontology is taken away again.
            ontology: self
                .ontology
                .or(last.ontology)
                .filter(|ontology| *ontology != graph),
            graph,
            entail: self.entail.unwrap_or(last.entail),
            keep_things: self.keep_things.unwrap_or(last.keep_things),
            tbox: self.tbox.unwrap_or(last.tbox),
            languages: self.languages.unwrap_or(last.languages),
            functional: self.functional.unwrap_or(last.functional),
            datatypes: self.datatypes.unwrap_or(last.datatypes),
            inferred: self.inferred.unwrap_or(last.inferred),
        }
    }
}
