//! A pattern under entailment: each rule, and the store, once more for each conclusion that its
//! triples allow. `docs/tables.md` lists the rules.

use super::block::Block;
use super::form::{Binding, Form, Kinds, NO_BINDINGS};
use super::layout::Layout;
use super::pattern::{Place, Unfolding};
use super::subquery::Columns;
use crate::plan::Variable;
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::vocab::rdf;
use rdb2rdf_reason::ontology::{Hierarchy, Ontology, Side, sorted};

type Matches = Result<Vec<Block>>;

impl Unfolding<'_> {
    pub fn entailed(
        &self,
        ontology: &Ontology,
        [subject, predicate, object]: [&Place; 3],
    ) -> Matches {
        let mut blocks = self.lifted(
            ontology,
            Hierarchy::Properties,
            predicate,
            Kinds::IRI,
            |predicate| self.asserted([subject, predicate, object]),
        )?;
        for (position, derived) in [
            Hierarchy::Classes.predicate(),
            Hierarchy::Properties.predicate(),
            rdf::TYPE,
        ]
        .into_iter()
        .enumerate()
        {
            let is_wanted = |implied: &Term| {
                implied.is_named_node()
                    && predicate
                        .terms
                        .as_ref()
                        .is_none_or(|terms| terms.contains(implied))
            };
            for implied in ontology
                .terms_above(Hierarchy::Properties, &[derived.into()])
                .into_iter()
                .filter(is_wanted)
            {
                let matches = if position < 2 {
                    self.hierarchy(ontology, position, subject, object)?
                } else {
                    self.types(ontology, subject, object)?
                };
                blocks.extend(self.filled(matches, predicate, &implied)?);
            }
        }
        Ok(blocks)
    }

    fn filled(&self, blocks: Vec<Block>, place: &Place, term: &Term) -> Matches {
        self.compiler.each(blocks, NO_BINDINGS, |scope| {
            scope.fill(place, Binding::constant(term.clone()))
        })
    }

    /// The triples of the predicate and of its subproperties.
    fn direct(
        &self,
        ontology: &Ontology,
        predicates: &[Term],
        subject: &Place,
        object: &Place,
    ) -> Matches {
        self.asserted([
            subject,
            &Place::one_of(ontology.terms_below(Hierarchy::Properties, predicates)),
            object,
        ])
    }

    /// The matches of `find`, where its term stands for itself and for all above it.
    fn lifted(
        &self,
        ontology: &Ontology,
        hierarchy: Hierarchy,
        place: &Place,
        kinds: Kinds,
        find: impl Fn(&Place) -> Matches,
    ) -> Matches {
        if let Some(terms) = &place.terms {
            return find(&Place::one_of(ontology.terms_below(hierarchy, terms)));
        }
        let above = |lower: &Term| {
            let is_wanted = |upper: &Term| {
                upper != lower && Form::Constant(upper.clone(), None).kinds().meets(kinds)
            };
            ontology
                .terms_above(hierarchy, std::slice::from_ref(lower))
                .into_iter()
                .filter(is_wanted)
                .collect()
        };
        let lower = place
            .variable
            .as_ref()
            .map_or_else(Vec::new, |_| ontology.lower_terms(hierarchy));
        Ok([find(place)?, self.translated(lower, above, place, find)?].concat())
    }

    /// The matches of `find` on one of the keys, with each of the key's images in the place.
    fn translated(
        &self,
        keys: Vec<Term>,
        images: impl Fn(&Term) -> Vec<Term>,
        place: &Place,
        find: impl Fn(&Place) -> Matches,
    ) -> Matches {
        let Some(variable) = &place.variable else {
            return find(&Place::one_of(keys));
        };
        let (key, mut blocks) = (self.compiler.fresh_variable(), Vec::new());
        for mut block in find(&Place {
            terms: Some(keys.clone()),
            variable: Some(key.clone()),
        })? {
            let Some(found) = block.bindings.remove(&key) else {
                continue;
            };
            let mut pairs = Vec::new();
            for key in keys
                .iter()
                .filter(|key| found.form.may_meet(&Form::Constant((*key).clone(), None)))
            {
                self.compiler.facts.check_budget()?;
                pairs.extend(
                    images(key)
                        .into_iter()
                        .map(|image| vec![Some(key.clone()), Some(image)]),
                );
            }
            for table in self.pairs(
                [key.clone(), variable.clone()],
                &pairs,
                matches!(found.form, Form::Stored(..)),
            )? {
                let mut block = block.clone();
                block.bindings.insert(key.clone(), found.clone());
                let bindings = block.include(table);
                self.compiler.scope(&mut block).bind_all(bindings)?;
                block.bindings.remove(&key);
                blocks.extend((!block.is_empty()).then_some(block));
            }
        }
        Ok(blocks)
    }

    /// A table of terms from the schema, by their ids if it is to be joined with the store.
    fn pairs(&self, variables: [Variable; 2], pairs: &[Vec<Option<Term>>], by_id: bool) -> Matches {
        let terms: Vec<Term> = pairs.iter().flatten().flatten().cloned().collect();
        let ids = if by_id {
            self.compiler.ids(&terms)?
        } else {
            Vec::new()
        };
        if ids.len() < terms.len().max(4) {
            return self.compiler.values(&variables, pairs);
        }
        let kinds = terms.iter().fold(Kinds::NONE, |kinds, term| {
            kinds.or(Form::Constant(term.clone(), None).kinds())
        });
        let rows = ids
            .chunks(2)
            .map(|pair| pair.iter().map(|id| id.clone().cast_to("int8")).collect())
            .collect();
        Ok(vec![
            self.compiler.table_of(
                rows,
                &Columns(
                    variables
                        .map(|variable| (variable, Layout::Stored(kinds), false))
                        .into(),
                ),
            ),
        ])
    }

    /// The matches of `find` with an object that can be a subject.
    fn with_node(&self, place: &Place, find: impl FnOnce(&Place) -> Matches) -> Matches {
        let node = self.compiler.fresh_variable();
        let terms = place.terms.as_ref().map(|terms| {
            terms
                .iter()
                .filter(|term| !term.is_literal())
                .cloned()
                .collect()
        });
        self.compiler.each(
            find(&Place {
                terms,
                variable: Some(node.clone()),
            })?,
            NO_BINDINGS,
            |scope| {
                let Some(mut binding) = scope.block.bindings.remove(&node) else {
                    return Ok(());
                };
                let is_literal = scope.is_of_kind(&binding.form, Kinds::LITERAL);
                scope.block.filter(is_literal.negated());
                if let Form::Stored(_, kinds) | Form::Packed(_, kinds) = &mut binding.form {
                    *kinds = kinds.and(Kinds::NODE);
                }
                place
                    .variable
                    .as_ref()
                    .map_or(Ok(()), |variable| scope.bind(variable, binding))
            },
        )
    }

    fn hierarchy(
        &self,
        ontology: &Ontology,
        which: usize,
        lower: &Place,
        upper: &Place,
    ) -> Matches {
        let which = Hierarchy::ALL[which];
        let predicates = [which.predicate(), which.equivalence()].map(Term::from);
        self.lifted(ontology, which, upper, Kinds::ANY, |upper| {
            let reversed = self.with_node(lower, |lower| {
                self.direct(ontology, &predicates[1..], upper, lower)
            })?;
            Ok([self.direct(ontology, &predicates, lower, upper)?, reversed].concat())
        })
    }

    /// The types that rest on no other type but by way of the class hierarchy.
    fn first_types(&self, ontology: &Ontology, thing: &Place, class: &Place) -> Matches {
        let any = Place::default();
        let mut blocks = self.lifted(ontology, Hierarchy::Classes, class, Kinds::ANY, |class| {
            self.direct(ontology, &[rdf::TYPE.into()], thing, class)
        })?;
        for side in Side::BOTH {
            let find = |predicate: &Place| match side {
                Side::Subject => self.asserted([thing, predicate, &any]),
                _ => self.with_node(thing, |thing| self.asserted([&any, predicate, thing])),
            };
            let predicates = ontology.predicates_implying(class.terms.as_deref(), side);
            blocks.extend(self.translated(
                predicates,
                |predicate| ontology.classes_implied_by(predicate, side),
                class,
                find,
            )?);
        }
        Ok(blocks)
    }

    /// A domain of `rdf:type` applies to all that has a type, and a range to every class that is
    /// one.
    fn types(&self, ontology: &Ontology, thing: &Place, class: &Place) -> Matches {
        let (any, mut blocks) = (Place::default(), self.first_types(ontology, thing, class)?);
        let [domains, ranges] =
            Side::BOTH.map(|side| ontology.classes_implied_by(&rdf::TYPE.into(), side));
        let is_wanted = |term: &&Term| {
            class
                .terms
                .as_ref()
                .is_none_or(|terms| terms.contains(term))
        };
        for domain in domains.iter().filter(is_wanted) {
            blocks.extend(self.filled(self.first_types(ontology, thing, &any)?, class, domain)?);
        }
        let of_classes = if ranges.is_empty() {
            Vec::new()
        } else {
            sorted(domains.into_iter().chain(ranges))
        };
        for given in of_classes.iter().filter(is_wanted) {
            let mut classes = self.with_node(thing, |thing| match &thing.terms {
                Some(terms) => self.filled(
                    self.first_types(ontology, &any, &Place::one_of(terms.clone()))?,
                    thing,
                    terms.first().unwrap_or(given),
                ),
                None => self.first_types(ontology, &any, thing),
            })?;
            for term in of_classes.iter().filter(|term| !term.is_literal()) {
                classes.extend(self.filled(
                    self.first_types(ontology, &any, &any)?,
                    thing,
                    term,
                )?);
            }
            blocks.extend(self.filled(classes, class, given)?);
        }
        Ok(blocks)
    }
}
