//! A pattern under entailment: each rule, and the store, once more for each conclusion that its
//! triples allow. `docs/tables.md` lists the rules.

use super::matcher::{Matcher, Place};
use super::subquery::{Columns, VariableColumns};
use super::{find_asserted, values};
use crate::plan::Variable;
use crate::terms::block::Block;
use crate::terms::form::{Binding, Form, Kinds, NO_BINDINGS};
use crate::terms::layout::Layout;
use oxrdf::Term;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::vocab::rdf;
use rdb2rdf_reason::ontology::{Hierarchy, Ontology, Side, sorted};
use rdb2rdf_sql::Expr;

type Matches = Result<Vec<Block>>;

pub fn find_matches(
    matcher: &Matcher<'_>,
    ontology: &Ontology,
    [subject, predicate, object]: [&Place; 3],
) -> Matches {
    let reasoner = Reasoner { matcher, ontology };
    let mut blocks = reasoner.find_with_terms_above(
        Hierarchy::Properties,
        predicate,
        Kinds::IRI,
        |predicate| find_asserted(matcher, [subject, predicate, object]),
    )?;
    // The rules conclude triples with three predicates, and so with their superproperties.
    let mut add_conclusions = |concluded: Term, find: &dyn Fn() -> Matches| -> Result<()> {
        for implied in ontology.terms_above(Hierarchy::Properties, &[concluded]) {
            if implied.is_named_node() && predicate.allows(&implied) {
                blocks.extend(reasoner.fill_with(find()?, predicate, &implied)?);
            }
        }
        Ok(())
    };
    for hierarchy in Hierarchy::ALL {
        add_conclusions(hierarchy.predicate().into(), &|| {
            reasoner.find_in_hierarchy(hierarchy, subject, object)
        })?;
    }
    add_conclusions(rdf::TYPE.into(), &|| reasoner.find_types(subject, object))?;
    Ok(blocks)
}

fn kind_of(term: &Term) -> Kinds {
    Form::Constant(term.clone(), None).kinds()
}

struct Reasoner<'r> {
    matcher: &'r Matcher<'r>,
    ontology: &'r Ontology,
}

impl Reasoner<'_> {
    /// A domain of `rdf:type` applies to all that has a type, and a range to every class that is
    /// one.
    fn find_types(&self, thing: &Place, class: &Place) -> Matches {
        let mut blocks = self.find_first_types(thing, class)?;
        let [domains, ranges] =
            Side::BOTH.map(|side| self.ontology.classes_implied_by(&rdf::TYPE.into(), side));
        for domain in domains.iter().filter(|domain| class.allows(domain)) {
            blocks.extend(self.fill_with(
                self.find_first_types(thing, &Place::default())?,
                class,
                domain,
            )?);
        }
        if !ranges.is_empty() {
            let types_of_classes = sorted(domains.into_iter().chain(ranges));
            for given in types_of_classes.iter().filter(|given| class.allows(given)) {
                blocks.extend(self.fill_with(
                    self.find_used_classes(thing, &types_of_classes)?,
                    class,
                    given,
                )?);
            }
        }
        Ok(blocks)
    }

    /// The classes that something is of. Once there is one, it is of the `types_of_classes`.
    fn find_used_classes(&self, class: &Place, types_of_classes: &[Term]) -> Matches {
        let any = Place::default();
        let mut blocks = self.find_as_subject(class, |class| match class.terms.as_deref() {
            Some([]) => Ok(Vec::new()),
            Some(terms @ [first, ..]) => self.fill_with(
                self.find_first_types(&any, &Place::one_of(terms.to_vec()))?,
                class,
                first,
            ),
            None => self.find_first_types(&any, class),
        })?;
        for term in types_of_classes.iter().filter(|term| !term.is_literal()) {
            blocks.extend(self.fill_with(self.find_first_types(&any, &any)?, class, term)?);
        }
        Ok(blocks)
    }

    /// The types that rest on no other type but by way of the class hierarchy.
    fn find_first_types(&self, thing: &Place, class: &Place) -> Matches {
        let any = Place::default();
        let mut blocks =
            self.find_with_terms_above(Hierarchy::Classes, class, Kinds::ANY, |class| {
                self.find_with_subproperties(thing, &[rdf::TYPE.into()], class)
            })?;
        for side in Side::BOTH {
            let find = |predicate: &Place| match side {
                Side::Subject => find_asserted(self.matcher, [thing, predicate, &any]),
                Side::Object => self.find_as_subject(thing, |thing| {
                    find_asserted(self.matcher, [&any, predicate, thing])
                }),
            };
            let predicates = self
                .ontology
                .predicates_implying(class.terms.as_deref(), side);
            let classes_of = |predicate: &Term| self.ontology.classes_implied_by(predicate, side);
            blocks.extend(self.find_and_translate(predicates, classes_of, class, find)?);
        }
        Ok(blocks)
    }

    /// An equivalence puts each of its sides below the other.
    fn find_in_hierarchy(&self, hierarchy: Hierarchy, lower: &Place, upper: &Place) -> Matches {
        let [below, equivalent] = [hierarchy.predicate(), hierarchy.equivalence()].map(Term::from);
        self.find_with_terms_above(hierarchy, upper, Kinds::ANY, |upper| {
            let mut blocks =
                self.find_with_subproperties(lower, &[below.clone(), equivalent.clone()], upper)?;
            blocks.extend(self.find_as_subject(lower, |lower| {
                self.find_with_subproperties(upper, std::slice::from_ref(&equivalent), lower)
            })?);
            Ok(blocks)
        })
    }

    fn find_with_subproperties(
        &self,
        subject: &Place,
        predicates: &[Term],
        object: &Place,
    ) -> Matches {
        let predicates =
            Place::one_of(self.ontology.terms_below(Hierarchy::Properties, predicates));
        find_asserted(self.matcher, [subject, &predicates, object])
    }

    /// The matches of `find`, where its term stands for itself and for all above it that are of
    /// these kinds.
    fn find_with_terms_above(
        &self,
        hierarchy: Hierarchy,
        place: &Place,
        kinds: Kinds,
        find: impl Fn(&Place) -> Matches,
    ) -> Matches {
        if let Some(terms) = &place.terms {
            return find(&Place::one_of(self.ontology.terms_below(hierarchy, terms)));
        }
        let mut blocks = find(place)?;
        if place.variable.is_some() {
            let terms_above = |lower: &Term| {
                let mut above = self
                    .ontology
                    .terms_above(hierarchy, std::slice::from_ref(lower));
                above.retain(|upper| upper != lower && kind_of(upper).meets(kinds));
                above
            };
            blocks.extend(self.find_and_translate(
                self.ontology.lower_terms(hierarchy),
                terms_above,
                place,
                find,
            )?);
        }
        Ok(blocks)
    }

    /// The matches of `find` on one of the keys, with each of the key's images in the place.
    fn find_and_translate(
        &self,
        keys: Vec<Term>,
        images: impl Fn(&Term) -> Vec<Term>,
        place: &Place,
        find: impl Fn(&Place) -> Matches,
    ) -> Matches {
        let Some(variable) = &place.variable else {
            return find(&Place::one_of(keys));
        };
        let context = self.matcher.context;
        let key_variable = context.fresh_variable();
        let mut blocks = Vec::new();
        for block in find(&Place {
            terms: Some(keys.clone()),
            variable: Some(key_variable.clone()),
        })? {
            let Some(found) = block.bindings.get(&key_variable) else {
                continue;
            };
            let mut pairs = Vec::new();
            for key in keys
                .iter()
                .filter(|key| found.form.may_meet(&Form::Constant((*key).clone(), None)))
            {
                context.facts.check_budget()?;
                pairs.extend(
                    images(key)
                        .into_iter()
                        .map(|image| vec![Some(key.clone()), Some(image)]),
                );
            }
            let is_stored = matches!(found.form, Form::Stored(..));
            for table in
                self.read_pairs([key_variable.clone(), variable.clone()], &pairs, is_stored)?
            {
                let mut block = block.clone();
                let bindings = block.include(table);
                context.scope(&mut block).bind_all(bindings)?;
                block.bindings.remove(&key_variable);
                if !block.is_empty() {
                    blocks.push(block);
                }
            }
        }
        Ok(blocks)
    }

    /// A table of terms from the schema, by their ids if it is to be joined with the store.
    fn read_pairs(
        &self,
        variables: [Variable; 2],
        pairs: &[Vec<Option<Term>>],
        by_id: bool,
    ) -> Matches {
        let context = self.matcher.context;
        let terms: Vec<Term> = pairs.iter().flatten().flatten().cloned().collect();
        // A single pair needs no table.
        let ids = if by_id && pairs.len() > 1 {
            context.ids(&terms)?
        } else {
            Vec::new()
        };
        if ids.is_empty() || ids.len() < terms.len() {
            return values::unfold(context, &variables, pairs);
        }
        let kinds = terms.iter().map(kind_of).fold(Kinds::NONE, Kinds::or);
        let columns = variables.map(|variable| VariableColumns {
            variable,
            layout: Layout::Stored(kinds),
            is_nullable: false,
        });
        let row_of = |pair: &[Expr]| pair.iter().map(|id| id.clone().cast_to("int8")).collect();
        Ok(vec![values::read_rows(
            context,
            ids.chunks(2).map(row_of).collect(),
            &Columns(columns.into()),
        )])
    }

    /// The matches of `find` with a term in the place that can be a subject.
    fn find_as_subject(&self, place: &Place, find: impl FnOnce(&Place) -> Matches) -> Matches {
        let context = self.matcher.context;
        let node = context.fresh_variable();
        let mut terms = place.terms.clone();
        terms
            .iter_mut()
            .for_each(|terms| terms.retain(|term| !term.is_literal()));
        let matches = find(&Place {
            terms,
            variable: Some(node.clone()),
        })?;
        context.change_each(matches, NO_BINDINGS, |scope| {
            let Some(mut binding) = scope.block.bindings.remove(&node) else {
                return Ok(());
            };
            let is_literal = scope.is_of_kind(&binding.form, Kinds::LITERAL);
            scope.block.filter(is_literal.negated());
            if let Form::Stored(_, kinds) | Form::Packed(_, kinds) = &mut binding.form {
                *kinds = kinds.and(Kinds::NODE);
            }
            place.bind(scope, binding)
        })
    }

    fn fill_with(&self, blocks: Vec<Block>, place: &Place, term: &Term) -> Matches {
        let context = self.matcher.context;
        context.change_each(blocks, NO_BINDINGS, |scope| {
            place.fill(scope, Binding::constant(term.clone()))
        })
    }
}
