//! The company's tables with a mapping, and a store of which only the counts are known.

use oxrdf::{NamedNode, Term};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_mapping::catalog::Oracle;
use rdb2rdf_mapping::definition;
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_mapping::testing::{FakeDatabase, SCHEMA};
use rdb2rdf_query::compile::{Options, compile};
use rdb2rdf_query::facts::{Dataset, Facts, Graphs};
use rdb2rdf_query::lower::lower;
use rdb2rdf_query::plan::{Plan, Variable};
use rdb2rdf_query::relation::estimate::Statistics;
use rdb2rdf_query::relation::{Aliases, Tree};
use rdb2rdf_query::syntax::{Text, in_scope};
use rdb2rdf_query::terms::Context;
use rdb2rdf_query::unfold::{Answer, unfold};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::prefixes::Prefixes;
use rdb2rdf_rdf::read::ReadOptions;
use rdb2rdf_reason::ontology::Ontology;
use spargebra::Query;
use std::rc::Rc;

const BASE: &str = "http://e/";

const MAPPING: &str = r#"
    @prefix : <http://e/> .
    @prefix rr: <http://www.w3.org/ns/r2rml#> .
    :emp rr:logicalTable [ rr:tableName "emp" ] ;
        rr:subjectMap [ rr:template "http://e/emp/{id}" ; rr:class :Emp ] ;
        rr:predicateObjectMap
            [ rr:predicate :name ; rr:objectMap [ rr:column "name" ] ],
            [ rr:predicate :age ; rr:objectMap [ rr:column "age" ] ],
            [ rr:predicate :dept ; rr:objectMap [ rr:template "http://e/dept/{dept}" ] ],
            [ rr:predicate :boss ; rr:objectMap [ rr:template "http://e/emp/{boss}" ] ] .
    :dept rr:logicalTable [ rr:tableName "dept" ] ;
        rr:subjectMap [ rr:template "http://e/dept/{id}" ; rr:class :Dept ] ;
        rr:predicateObjectMap [ rr:predicate :name ; rr:objectMap [ rr:column "name" ] ] .
"#;

const ITEM_MAPPING: &str = r#"
    @prefix : <http://e/> .
    @prefix rr: <http://www.w3.org/ns/r2rml#> .
    @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
    :item rr:logicalTable [ rr:tableName "item" ] ;
        rr:subjectMap [ rr:template "http://e/item/{id}" ] ;
        rr:predicateObjectMap
            [ rr:predicate :int ; rr:objectMap [ rr:column "id" ] ],
            [ rr:predicate :long ; rr:objectMap [ rr:column "serial" ] ],
            [ rr:predicate :numeric ; rr:objectMap [ rr:column "price" ] ],
            [ rr:predicate :float ; rr:objectMap [ rr:column "weight" ] ],
            [ rr:predicate :date ; rr:objectMap [ rr:column "made" ] ],
            [ rr:predicate :time ; rr:objectMap [ rr:column "sold" ] ],
            [ rr:predicate :bool ; rr:objectMap [ rr:column "is_new" ] ],
            [ rr:predicate :text ; rr:objectMap [ rr:column "name" ] ],
            [ rr:predicate :tagged ; rr:objectMap [ rr:column "name" ; rr:language "en" ] ],
            [ rr:predicate :byte ; rr:objectMap [ rr:column "id" ; rr:datatype xsd:byte ] ],
            [ rr:predicate :iri ; rr:objectMap [ rr:template "http://e/item/{serial}" ] ],
            [ rr:predicate :blank ; rr:objectMap [ rr:column "id" ; rr:termType rr:BlankNode ] ] .
"#;

pub struct FakeFacts {
    database: FakeDatabase,
    rules: Vec<Rc<Rule>>,
    /// Each stored predicate, with the number of its triples. Its id is its position.
    stored: Vec<(Term, i64)>,
    schema: Vec<[Term; 3]>,
}

pub fn iri(name: &str) -> Term {
    NamedNode::new_unchecked(format!("{BASE}{name}")).into()
}

impl FakeFacts {
    pub fn company() -> Self {
        Self::mapping(FakeDatabase::company())
    }

    /// A table with a column of each type, beside triples of the predicates `:stored` and `:other`.
    pub fn items() -> Self {
        let columns = [
            "id int4 PRIMARY KEY",
            "serial int8",
            "price numeric",
            "weight float8",
            "made date",
            "sold timestamptz",
            "is_new bool",
            "name text",
        ];
        let database = FakeDatabase::default().with_table("item", 1000, &columns);
        Self {
            stored: vec![(iri("stored"), 1000), (iri("other"), 1000)],
            ..Self::from_r2rml(database, ITEM_MAPPING)
        }
    }

    pub fn mapping(database: FakeDatabase) -> Self {
        Self::from_r2rml(database, MAPPING)
    }

    fn from_r2rml(database: FakeDatabase, r2rml: &str) -> Self {
        let options = definition::Options {
            base: BASE.to_owned(),
            path: vec![SCHEMA.to_owned()],
            ..Default::default()
        };
        let mut mapping = definition::parse(r2rml, &ReadOptions::default(), options)
            .unwrap()
            .mapping;
        let fetch = |_: &str| Err(Error::unsupported("there are no files"));
        let compiled = mapping
            .compile("company", &GraphName::default(), &database, &fetch)
            .unwrap();
        let rules = compiled
            .lowered
            .rules
            .into_iter()
            .map(|rule| Rc::new(rule.simplified()))
            .collect();
        Self {
            database,
            rules,
            stored: Vec::new(),
            schema: Vec::new(),
        }
    }

    pub fn store(counts: &[(&str, i64)]) -> Self {
        let stored = counts
            .iter()
            .map(|(name, count)| (iri(name), *count))
            .collect();
        Self {
            rules: Vec::new(),
            stored,
            ..Self::company()
        }
    }

    pub fn with_schema(self, schema: Vec<[Term; 3]>) -> Self {
        Self { schema, ..self }
    }

    /// The tree before any pass.
    pub fn unfold(&self, query: &Select, aliases: &Aliases) -> Tree {
        let context = Context {
            facts: self,
            aliases,
            parameters: &[],
        };
        let (answer, entails) = (Answer::Rows(&query.variables), !self.schema.is_empty());
        unfold(
            query.plan.clone(),
            answer,
            &Dataset::new(None, false),
            entails,
            &context,
        )
        .unwrap()
        .tree
    }

    pub fn compile(&self, query: &Select) -> Result<String> {
        let options = Options {
            entail: !self.schema.is_empty(),
            optimize: true,
        };
        let dataset = Dataset::new(None, false);
        Ok(compile(
            query.plan.clone(),
            Some(&query.variables),
            &dataset,
            options,
            &[],
            self,
        )?
        .readable())
    }
}

pub struct Select {
    pub plan: Plan,
    pub variables: Vec<Variable>,
}

impl Select {
    pub fn parse(query: &str) -> Self {
        let text = Text::new(&format!("PREFIX : <{BASE}> {query}"), Prefixes::default()).unwrap();
        let Query::Select { pattern, .. } = text.query().unwrap() else {
            panic!("not a SELECT: {query}");
        };
        let variables = in_scope(&pattern);
        Self {
            plan: lower(&pattern, None, &variables).unwrap(),
            variables: variables
                .iter()
                .map(|variable| variable.as_str().into())
                .collect(),
        }
    }
}

impl Statistics for FakeFacts {
    fn stored_count(&self, predicate: TermId, _object: Option<TermId>, most: i64) -> Result<i64> {
        Ok(self.stored[predicate as usize].1.min(most))
    }
}

impl Facts for FakeFacts {
    fn oracle(&self) -> &dyn Oracle {
        &self.database
    }

    fn has_mappings(&self) -> bool {
        !self.rules.is_empty()
    }

    fn rules(&self, _predicates: Option<&[Term]>) -> Vec<Rc<Rule>> {
        self.rules.clone()
    }

    fn ids(&self, terms: &[Term]) -> Result<Vec<Option<TermId>>> {
        let find = |term| self.stored.iter().position(|(stored, _)| stored == term);
        Ok(terms
            .iter()
            .map(|term| Some(find(term)? as TermId))
            .collect())
    }

    fn stored_graph_count(&self, graphs: &Graphs) -> Result<usize> {
        Ok(usize::from(
            !self.stored.is_empty() && graphs.contains(&GraphName::default()),
        ))
    }

    fn is_stored(&self, predicates: &[TermId], _objects: Option<&[TermId]>) -> Result<bool> {
        Ok(!predicates.is_empty())
    }

    fn ontology(&self, _graphs: &[Graphs]) -> Result<Rc<Ontology>> {
        let read = |predicates: &[Term]| {
            Ok(self
                .schema
                .iter()
                .filter(|[_, predicate, _]| predicates.contains(predicate))
                .cloned()
                .collect())
        };
        Ontology::new(read).map(Rc::new)
    }

    fn check_budget(&self) -> Result<()> {
        Ok(())
    }
}
