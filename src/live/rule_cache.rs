//! The rules of the registered mappings, kept for each role until the catalog that they rest on
//! changes.

use super::registry::{self, Registration};
use crate::pg::catalog::{Catalog, Dependencies, schema_of};
use crate::pg::invalidation::{Changes, take_changes};
use crate::pg::rights::current_role;
use crate::project::state;
use oxrdf::Term;
use rdb2rdf_common::error::{Error, Result, excerpt};
use rdb2rdf_mapping::catalog::require_schema;
use rdb2rdf_mapping::definition::Definition;
use rdb2rdf_mapping::direct::style::Style;
use rdb2rdf_mapping::direct::{DirectMapping, Lowered};
use rdb2rdf_mapping::rule::Rule;
use rdb2rdf_mapping::shape;
use rdb2rdf_mapping::term_map::{Output, Template, TermMap};
use rdb2rdf_tables::original;
use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

/// A connection pool may run through any number of roles.
const MOST_ROLES: usize = 8;

pub struct Mapping {
    pub rules: Vec<Rc<Rule>>,
    /// The first thing that does not fit the tables.
    pub problem: Option<Error>,
    dependencies: Dependencies,
    /// A direct mapping also rests on what is not yet in its schema.
    schema: Option<String>,
    /// The positions of the rules with each predicate. `None` is for those that compute theirs.
    by_predicate: OnceCell<foldhash::HashMap<Option<Term>, Vec<usize>>>,
    subject_templates: OnceCell<Vec<Rc<Template>>>,
    /// For a direct mapping that leaves out what the role may not read: its name, and itself with
    /// nothing left out.
    whole: Option<(String, OnceCell<Rc<Mapping>>)>,
}

struct RoleCache {
    role: u32,
    revisions: Vec<(String, String)>,
    mappings: Vec<Option<Rc<Mapping>>>,
}

impl RoleCache {
    /// The kept mapping of this revision, if it still holds now that `all` are registered.
    fn find_current(
        &self,
        revision: &(String, String),
        all: &[(String, String)],
    ) -> Option<Rc<Mapping>> {
        let position = self.revisions.iter().position(|known| known == revision)?;
        let mapping = self.mappings[position].clone()?;
        // A direct mapping's foreign keys into other schemas follow the other mappings.
        let is_direct = mapping.schema.is_some();
        (!is_direct || self.revisions == all).then_some(mapping)
    }
}

thread_local! {
    static CACHE: RefCell<Vec<RoleCache>> = const { RefCell::new(Vec::new()) };
}

/// Every registered mapping, as the current role may read it.
pub fn current() -> Result<Vec<Rc<Mapping>>> {
    let role = current_role();
    let revisions = registry::revisions()?;
    if revisions.is_empty() {
        return Ok(Vec::new());
    }
    // The cache is out of its cell meanwhile, since compiling may fail or come back here.
    let mut cache = CACHE.take();
    let changes = take_changes();
    for mapping in cache.iter_mut().flat_map(|entry| &mut entry.mappings) {
        mapping.take_if(|mapping| mapping.is_outdated_by(&changes));
    }
    let earlier = cache.extract_if(.., |entry| entry.role == role).next();
    let mut mappings = Vec::new();
    for revision in &revisions {
        let (name, _) = revision;
        let kept = earlier
            .as_ref()
            .and_then(|earlier| earlier.find_current(revision, &revisions));
        mappings.push(match kept {
            Some(mapping) => mapping,
            None => Rc::new(compile(registry::get(name)?)?),
        });
    }
    cache.insert(
        0,
        RoleCache {
            role,
            revisions,
            mappings: mappings.iter().cloned().map(Some).collect(),
        },
    );
    cache.truncate(MOST_ROLES);
    CACHE.set(cache);
    Ok(mappings)
}

impl Mapping {
    /// The rules that may give one of the predicates, or all rules.
    pub fn rules_for(&self, predicates: Option<&[Term]>) -> Vec<Rc<Rule>> {
        let Some(predicates) = predicates else {
            return self.rules.clone();
        };
        let by_predicate = self.by_predicate.get_or_init(|| {
            let mut index = foldhash::HashMap::<_, Vec<_>>::default();
            for (position, rule) in self.rules.iter().enumerate() {
                let predicate = match &rule.predicate {
                    TermMap::Constant(predicate) => Some(predicate.clone()),
                    TermMap::Template(_) => None,
                };
                index.entry(predicate).or_default().push(position);
            }
            index
        });
        let keys = predicates.iter().cloned().map(Some).chain([None]);
        let positions: BTreeSet<usize> = keys
            .filter_map(|key| by_predicate.get(&key))
            .flatten()
            .copied()
            .collect();
        positions
            .into_iter()
            .map(|position| Rc::clone(&self.rules[position]))
            .collect()
    }

    /// One of each kind of template whose values can be read back from a subject's IRI.
    pub fn subject_templates(&self) -> &[Rc<Template>] {
        self.subject_templates.get_or_init(|| {
            let mut templates: Vec<Rc<Template>> = Vec::new();
            for rule in self.rules.iter().filter(|rule| rule.problem().is_none()) {
                if let TermMap::Template(template) = &rule.subject
                    && matches!(template.output, Output::Iri { .. })
                    && !templates
                        .iter()
                        .rev()
                        .any(|known| shape::have_one_skeleton(known, template))
                    && shape::is_one_to_one(template)
                    && template
                        .values()
                        .all(|value| value.sql_type.has_exact_equality())
                {
                    templates.push(Rc::new(Template {
                        hints: Vec::new(),
                        ..Template::clone(template)
                    }));
                }
            }
            templates
        })
    }

    /// The mapping as a role that may read everything has it, if that differs.
    pub fn whole(&self) -> Result<Option<Rc<Self>>> {
        let Some((name, whole)) = &self.whole else {
            return Ok(None);
        };
        if whole.get().is_none() {
            let compiled = compile_with(registry::get(name)?, Catalog::ignoring_rights())?;
            whole.get_or_init(|| Rc::new(compiled));
        }
        Ok(whole.get().cloned())
    }

    fn is_outdated_by(&self, changes: &Changes) -> bool {
        let concerns = |relation: &u32| {
            self.problem.is_some()
                || self.dependencies.relations.contains(relation)
                || self
                    .schema
                    .as_ref()
                    .is_some_and(|schema| *schema == schema_of(*relation))
        };
        changes.everything
            || (changes.types && self.dependencies.has_custom_types)
            || changes.relations.iter().any(concerns)
    }
}

pub fn lower_direct(mapping: &DirectMapping, catalog: &Catalog) -> Result<Lowered> {
    require_schema(&mapping.schema, catalog)?;
    if mapping.style == Style::Original {
        return Ok(original::lower(&state::require_tables(
            &mapping.schema,
            catalog,
        )?));
    }
    mapping.lower(catalog, &registry::direct_mappings()?)
}

pub fn compile(registration: Registration) -> Result<Mapping> {
    compile_with(registration, Catalog::default())
}

fn compile_with(registration: Registration, catalog: Catalog) -> Result<Mapping> {
    let Registration {
        name,
        graph,
        definition,
    } = registration;
    let subject_start = match &definition {
        Definition::Direct(direct) if direct.style != Style::Original => direct.base.clone(),
        _ => String::new(),
    };
    let (lowered, schema, key_problem) = match definition {
        Definition::Direct(direct) => (lower_direct(&direct, &catalog), Some(direct.schema), None),
        Definition::Written(mut written) => {
            // Every file was pinned when the mapping was registered.
            let fetch = |_: &str| Err(Error::internal("a file was not kept"));
            match written.compile(&name, &graph, &catalog, &fetch) {
                Ok(compiled) => (Ok(compiled.lowered), None, compiled.key_problem),
                Err(problem) => (Err(problem), None, None),
            }
        }
    };
    let place = format!("mapping \"{}\"", excerpt(&name));
    let is_in_own_graph = schema.is_some() || lowered.is_err();
    let mut rules = lowered.map_or_else(
        |problem| Rule::unknown(&subject_start, &problem),
        |lowered| lowered.rules,
    );
    let problem = rules.iter().find_map(Rule::misfit).cloned().or(key_problem);
    for rule in &mut rules {
        rule.origin = format!("{place}, {}", rule.origin).into();
        rule.source.problem = rule.problem().map(|problem| problem.clone().at(&place));
        if is_in_own_graph {
            rule.graph = graph.clone();
        }
    }
    Ok(Mapping {
        rules: simplified(rules),
        problem,
        dependencies: catalog.dependencies(),
        whole: (schema.is_some() && catalog.has_unreadable_columns())
            .then(|| (name, OnceCell::new())),
        schema,
        by_predicate: OnceCell::new(),
        subject_templates: OnceCell::new(),
    })
}

pub fn simplified(rules: Vec<Rule>) -> Vec<Rc<Rule>> {
    rules
        .into_iter()
        .map(|rule| Rc::new(rule.simplified()))
        .collect()
}
