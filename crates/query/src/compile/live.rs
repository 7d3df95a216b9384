//! The matches of a pattern among the live triples: a block for each rule.

use super::block::Block;
use super::form::Form;
use super::native::{holds_integers, sole_value};
use super::pattern::{Place, Unfolding};
use super::text::part_text;
use crate::facts::Graphs;
use crate::optimize::conditions;
use oxrdf::{NamedNode, Term};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::lookup;
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::rule::{DEFAULT_GRAPH, Rule};
use rdb2rdf_mapping::shape::{self, Alphabet};
use rdb2rdf_mapping::source::SourceTable;
use rdb2rdf_mapping::term_map::{Hint, Output, Part, Template, TermMap, Value};
use rdb2rdf_rdf::graph_name::GraphName;
use rdb2rdf_rdf::xsd::Primitive;
use rdb2rdf_sql::{Alias, Expr, Relation};
use std::rc::Rc;

fn may_fill(map: &TermMap, place: &Place) -> bool {
    place.terms.as_ref().is_none_or(|terms| match map {
        TermMap::Constant(constant) => terms.contains(constant),
        TermMap::Template(template) => terms
            .iter()
            .any(|term| shape::may_give(template, term.into())),
    })
}

/// Settles what depends on the types alone, so that equal templates look equal and no term is
/// checked in vain.
pub fn normalized(mut template: Template) -> Template {
    for part in &mut template.parts {
        if let Part::Value(value, encodings) = part
            && value.sql_type.kind != TypeKind::Text
            && encodings
                .iter()
                .all(|encoding| Alphabet::is_kept(value.sql_type.kind, *encoding))
        {
            encodings.clear();
        }
    }
    let kind = sole_value(&template).map(|value| value.sql_type.kind);
    let unchecked = |datatype: &str| Output::Typed {
        datatype: datatype.into(),
        is_checked: false,
    };
    template.output = match (&template.output, kind) {
        (Output::Natural, Some(kind)) if kind.may_give_string() => Output::Natural,
        (Output::Natural, _) => unchecked(kind.unwrap_or(TypeKind::Text).datatype()),
        (Output::Typed { datatype, .. }, Some(TypeKind::Integer { bits }))
            if holds_integers(datatype, bits) =>
        {
            unchecked(datatype)
        }
        (Output::Typed { datatype, .. }, Some(kind))
            if **datatype == *kind.datatype() && !kind.may_give_string() =>
        {
            unchecked(datatype)
        }
        (Output::Typed { datatype, .. }, _)
            if Primitive::of(datatype).is_none() && !datatype.contains("#g") =>
        {
            unchecked(datatype)
        }
        (output, _) => output.clone(),
    };
    template
}

impl Unfolding<'_> {
    pub fn live(&self, places: [&Place; 3]) -> Result<Vec<Block>> {
        let mut blocks = Vec::new();
        for rule in self.compiler.facts.rules(places[1].terms.as_deref()) {
            let maps = [&rule.subject, &rule.predicate, &rule.object];
            if (rule.graph_map.is_some() || self.graphs.contains(&rule.graph))
                && [2, 1, 0].iter().all(|at| may_fill(maps[*at], places[*at]))
            {
                self.compiler.facts.check_budget()?;
                blocks.extend(self.rule_blocks(&rule, places).map_err(|error| {
                    if rule.problem().is_some() {
                        error
                    } else {
                        error.at(&rule.origin)
                    }
                })?);
            }
        }
        Ok(blocks)
    }

    fn rule_blocks(&self, rule: &Rule, places: [&Place; 3]) -> Result<Vec<Block>> {
        let aliases: Vec<Alias> = rule
            .source
            .tables
            .iter()
            .enumerate()
            .map(|(position, table)| self.alias(&table.relation, position))
            .collect();
        let mut rule = rule
            .map_columns(&mut |alias, name| aliases.get(alias.0).unwrap_or(&alias).column(name));
        let mut block = Block::default();
        aliases
            .iter()
            .zip(rule.source.tables.drain(..))
            .for_each(|(alias, table)| block.add_table(*alias, table));
        block.filter(Expr::all(
            rule.source
                .joins
                .iter()
                .map(|join| join.condition())
                .chain(rule.source.conditions.drain(..)),
        ));
        let mut forms = Vec::new();
        for (map, place) in rule
            .term_maps()
            .zip(places.into_iter().chain([&Place::default()]))
        {
            forms.push(self.form(map, place, &mut block)?);
        }
        if block.is_empty() {
            return Ok(Vec::new());
        }
        rule.problem()
            .map_or(Ok(()), |problem| Err(problem.clone()))?;
        let graph_form = (forms.len() > 3).then(|| forms.remove(3));
        let mut blocks = Vec::new();
        for (mut block, graph) in self.in_graphs(block, &rule.graph, graph_form)? {
            let variables = places
                .iter()
                .map(|place| &place.variable)
                .chain([&self.graph_variable]);
            for (variable, form) in variables.zip(forms.iter().chain(&graph)) {
                if let Some(variable) = variable {
                    self.compiler
                        .scope(&mut block)
                        .bind(variable, form.clone().certain())?;
                }
            }
            conditions::tidy(&mut block, &Block::default());
            blocks.extend((!block.is_empty()).then_some(block));
        }
        let Some(limit) = &rule.source.limit else {
            return Ok(blocks);
        };
        if !self.compiler.parameters.is_empty() {
            return Err(Error::unsupported(
                "a limit applies after the pattern's constants, and a parameter is none",
            ));
        }
        let limited = |block| {
            self.compiler.subquery(vec![block], |select| {
                limit.clone().apply(select, places[2].terms.is_some())
            })
        };
        blocks
            .into_iter()
            .map(limited)
            .map(|block| {
                Ok(Block {
                    is_volatile: true,
                    ..block?
                })
            })
            .collect()
    }

    /// The map's form, once the block keeps just the rows that give a term which the place allows.
    fn form(&self, map: &TermMap, place: &Place, block: &mut Block) -> Result<Form> {
        let original = match map {
            TermMap::Constant(term) => return Ok(Form::Constant(term.clone(), None)),
            TermMap::Template(template) => template,
        };
        let mut template = Template {
            hints: Vec::new(),
            translation: None,
            is_per_element: false,
            ..Template::clone(original)
        };
        if let (true, [Part::Value(value, _)]) = (original.is_per_element, &mut template.parts[..])
        {
            let (alias, element) = (self.compiler.alias(), original.type_of(value).clone());
            block.add_table(
                alias,
                SourceTable::query(Relation::Lateral(Box::new(Relation::Elements(Box::new(
                    value.as_base_type(),
                ))))),
            );
            *value = Value::new(alias.column("element"), Rc::new(element));
        }
        if let Some(translation) = &original.translation {
            let table = Expr::Text(
                serde_json::to_string(&**translation)
                    .unwrap_or_default()
                    .replace("\\u0000", "\\ufffd"),
            )
            .cast_to("jsonb");
            let key = template
                .parts
                .iter()
                .map(part_text)
                .reduce(|left, right| left.binary("||", right))
                .unwrap_or(Expr::text(""));
            template.parts = vec![Part::Value(
                Value::new(table.binary("->>", key.cast_to_text()), SqlType::text()),
                Vec::new(),
            )];
        }
        block.filter(Expr::all(
            template
                .values()
                .map(|value| value.expr.clone().not_null_test()),
        ));
        let form = Form::Built(Rc::new(normalized(template)));
        let is_plain = original.translation.is_none()
            && !original.is_per_element
            && original
                .hints
                .iter()
                .all(|hint| matches!(hint, Hint::Broken(_)));
        if let Some(terms) = place.terms.as_ref().filter(|_| !is_plain) {
            let tests = terms.iter().map(|term| {
                lookup::term_condition(original, term.into(), self.compiler.facts.oracle())
            });
            block.filter(Expr::any(tests.collect::<Result<Vec<_>>>()?));
        }
        self.compiler.scope(block).fill(
            &Place {
                variable: None,
                ..place.clone()
            },
            form.clone().certain(),
        )?;
        Ok(form)
    }

    /// The rows that fall into the pattern's graphs, with the graph's name.
    fn in_graphs(
        &self,
        mut block: Block,
        own: &GraphName,
        computed: Option<Form>,
    ) -> Result<Vec<(Block, Option<Form>)>> {
        let own_name = own.term().map(|name| Form::Constant(name.to_owned(), None));
        let Some(computed) = computed else {
            return Ok(vec![(block, own_name)]);
        };
        if self.graphs == Graphs::All {
            return Ok(vec![(block, None)]);
        }
        let default = Form::Constant(NamedNode::new_unchecked(DEFAULT_GRAPH).into(), None);
        let (mut in_own, is_own) = (
            block.clone(),
            self.compiler
                .scope(&mut block)
                .same_term(&computed, &default)?,
        );
        in_own.filter(Expr::all([
            Expr::Boolean(self.graphs.contains(own)),
            is_own.clone(),
        ]));
        block.filter(is_own.negated());
        if let Graphs::Listed(names) = &self.graphs {
            let names = Place::one_of(
                names
                    .iter()
                    .filter_map(|name| Some::<Term>(name.term()?.to_owned())),
            );
            self.compiler
                .scope(&mut block)
                .fill(&names, computed.clone().certain())?;
        }
        Ok(vec![(in_own, own_name), (block, Some(computed))])
    }
}
