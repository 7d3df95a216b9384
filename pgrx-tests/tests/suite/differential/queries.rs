//! Random queries with one right answer. Each variable remembers a term that it can take, and
//! patterns are drawn from the triples that have that term, so that joins often find something.

use super::dice::Dice;
use super::terms::{Fact, Kind};
use super::world::{GRAPHS, LINKS};
use std::cell::Cell;

pub struct Query {
    pub text: String,
    /// The named arguments that follow the query.
    pub arguments: String,
    /// Whether the query fixes the order of all its rows.
    pub ordered: bool,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    /// Computed variables have none, so no pattern depends on how their values are spelt.
    witness: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Generator<'w> {
    pub dice: &'w Dice,
    names: &'w Cell<usize>,
    facts: &'w [Fact],
    /// Whether patterns are matched in the triples of the default graph, and in those of named
    /// graphs.
    sees: (bool, bool),
    /// Inside EXISTS and GRAPH, engines read the specification differently for MINUS, BIND, VALUES,
    /// subqueries and paths of length zero, so these stay out.
    restricted: bool,
}

pub fn random(dice: &Dice, facts: &[Fact]) -> Query {
    let (entail, union_graphs) = (
        dice.maybe(25, ", entail => true"),
        dice.maybe(15, ", union_graphs => true"),
    );
    let sees = (true, !union_graphs.is_empty());
    let generator = Generator {
        dice,
        names: &Cell::new(0),
        facts,
        sees,
        restricted: false,
    };
    let (select, _, ordered) = generator.select(Vec::new(), dice.pick(&[0, 1, 1, 2, 2]), true);
    Query {
        text: format!("PREFIX : <http://e/> {select}"),
        arguments: format!("{entail}{union_graphs}"),
        ordered,
    }
}

fn names(variables: &[Variable]) -> String {
    variables
        .iter()
        .map(|variable| variable.name.as_str())
        .collect::<Vec<_>>()
        .join(" ")
}

fn is_blank(term: &str) -> bool {
    term.starts_with("_:")
}

impl Generator<'_> {
    fn fresh(&self, kind: Kind, witness: Option<&str>) -> Variable {
        self.names.set(self.names.get() + 1);
        Variable {
            name: format!("?v{:02}", self.names.get()),
            kind,
            witness: witness.map(str::to_owned),
        }
    }

    /// A variable for a place that yields this kind. An old one is taken only where its own kind
    /// stays true.
    fn variable(&self, scope: &mut Vec<Variable>, term: &str, kind: Kind) -> String {
        let fits = |old: &&Variable| {
            old.witness.as_deref() == Some(term)
                && (old.kind == kind
                    || old.kind == Kind::Any
                    || (old.kind, kind) == (Kind::Number, Kind::Integer))
        };
        if let Some(old) = self
            .dice
            .among(scope.iter().filter(fits))
            .filter(|_| self.dice.percent(90))
        {
            return old.name.clone();
        }
        let new = self.fresh(kind, Some(term));
        scope.push(new.clone());
        new.name
    }

    fn place(
        &self,
        scope: &mut Vec<Variable>,
        term: &str,
        kind: Kind,
        constant_chance: usize,
    ) -> String {
        if !is_blank(term) && self.dice.percent(constant_chance) {
            term.to_owned()
        } else {
            self.variable(scope, term, kind)
        }
    }

    /// A triple that is visible and touches the scope, as far as there is one.
    fn fact(&self, scope: &[Variable], wanted: impl Fn(&Fact) -> bool) -> &Fact {
        let visible = |fact: &&Fact| {
            wanted(fact)
                && if fact.graph.is_none() {
                    self.sees.0
                } else {
                    self.sees.1
                }
        };
        let known = |term: &String| {
            scope
                .iter()
                .any(|variable| variable.witness.as_ref() == Some(term))
        };
        let by_object = self.dice.percent(35);
        let touches = |fact: &&Fact| known(&fact.subject) || (by_object && known(&fact.object));
        self.dice
            .among(self.facts.iter().filter(visible).filter(touches))
            .or_else(|| self.dice.among(self.facts.iter().filter(visible)))
            .or_else(|| self.dice.among(self.facts))
            .expect("every world has triples")
    }

    fn triple(&self, scope: &mut Vec<Variable>) -> String {
        let fact = self.fact(scope, |_| true);
        let subject = self.place(scope, &fact.subject, Kind::Node, 10);
        let property = self.place(scope, &fact.property, Kind::Node, 88);
        let kind = Kind::of_property(&property);
        // Another triple's object may be one that only entailment gives this subject, or that
        // nothing does.
        let other = if self.dice.percent(10) {
            self.fact(&[], |other| other.property == fact.property)
        } else {
            fact
        };
        let object = self.place(
            scope,
            &other.object,
            kind,
            if property == "rdf:type" { 60 } else { 15 },
        );
        format!("{subject} {property} {object} .")
    }

    fn steps(&self, depth: usize) -> String {
        match self.dice.below(if depth == 0 { 3 } else { 7 }) {
            0 | 1 => self.dice.pick(&LINKS).to_owned(),
            2 => format!("^{}", self.dice.pick(&LINKS)),
            3 | 4 => format!("({}|{})", self.steps(depth - 1), self.steps(depth - 1)),
            5 => format!("({}/{})", self.steps(depth - 1), self.steps(depth - 1)),
            _ => format!("(({})+)", self.steps(depth - 1)),
        }
    }

    fn path(&self, scope: &mut Vec<Variable>) -> String {
        let fact = self.fact(scope, |fact| LINKS.contains(&fact.property.as_str()));
        let end = if LINKS.contains(&fact.property.as_str()) {
            &fact.object
        } else {
            &fact.subject
        };
        let steps = self.steps(self.dice.below(3));
        let form = if self.restricted {
            0
        } else {
            self.dice.below(7)
        };
        // spareval finds no path of length zero from a constant that the graph lacks.
        let constant_chance = if form < 2 || (form < 4 && fact.graph.is_none()) {
            25
        } else {
            0
        };
        let from = self.place(scope, &fact.subject, Kind::Node, constant_chance);
        let to = self.place(
            scope,
            end,
            if form == 6 { Kind::Any } else { Kind::Node },
            constant_chance,
        );
        let ends = if from == to {
            from.clone()
        } else {
            format!("{from} {to}")
        };
        match form {
            0 | 1 => format!("{from} ({steps})+ {to} ."),
            2 => format!("{{ {from} ({steps})* {to} FILTER(!isLiteral({to})) }}"),
            3 => format!("{{ {from} ({steps})? {to} FILTER(!isLiteral({to})) }}"),
            // spareval drops duplicates that the specification keeps for these.
            4 => format!("{{ SELECT DISTINCT {ends} {{ {from} {steps} {to} }} }}"),
            5 => format!(
                "{{ SELECT DISTINCT {ends} {{ {from} {steps}/({})* {to} }} }}",
                self.steps(0)
            ),
            _ => format!("{{ SELECT DISTINCT {ends} {{ {from} !(:link|rdf:type|:name) {to} }} }}"),
        }
    }

    fn values(&self, scope: &[Variable]) -> String {
        let matched = scope.iter().filter(|variable| variable.witness.is_some());
        let mut chosen: Vec<Variable> = (0..2)
            .filter_map(|_| self.dice.among(matched.clone()).cloned())
            .collect();
        chosen.dedup_by(|one, other| one.name == other.name);
        if chosen.is_empty() || self.dice.percent(30) {
            chosen.push(self.fresh(Kind::Any, None));
        }
        let cell = |variable: &Variable| match (self.dice.below(5), &variable.witness) {
            (0, _) => "UNDEF".to_owned(),
            (1..=3, Some(term)) if !is_blank(term) => term.clone(),
            _ => self.dice.pick(variable.kind.constants()).to_owned(),
        };
        let row = |_| {
            format!(
                "({})",
                chosen.iter().map(cell).collect::<Vec<_>>().join(" ")
            )
        };
        let rows: Vec<String> = (0..2 + self.dice.below(2)).map(row).collect();
        format!("VALUES ({}) {{ {} }}", names(&chosen), rows.join(" "))
    }

    pub fn exists(&self, scope: &[Variable]) -> String {
        let pattern = Self {
            restricted: true,
            ..*self
        }
        .group(&mut scope.to_vec(), self.dice.pick(&[0, 0, 1]));
        format!("{}EXISTS {pattern}", self.dice.maybe(50, "NOT "))
    }

    fn element(&self, scope: &mut Vec<Variable>, depth: usize) -> String {
        match self.dice.below(if self.restricted { 9 } else { 18 }) {
            0..=2 => format!("OPTIONAL {}", self.group(scope, depth)),
            3 | 4 => format!(
                "{} UNION {}",
                self.group(scope, depth),
                self.group(scope, depth)
            ),
            5 | 6 => format!("FILTER({})", self.condition(scope, 2)),
            7 => self.path(scope),
            8 => self.triple(scope),
            9 => format!("FILTER {}", self.exists(scope)),
            10 => format!("MINUS {}", self.group(&mut scope.clone(), depth)),
            11 => self.values(scope),
            12 | 13 => {
                let (expression, kind) = self.computed(scope);
                let target = self.fresh(kind, None);
                scope.push(target.clone());
                format!("BIND({expression} AS {})", target.name)
            }
            14 | 15 => {
                let matched = scope
                    .iter()
                    .filter(|variable| variable.witness.is_some())
                    .cloned()
                    .collect();
                let (select, mut projected, _) = self.select(matched, depth, false);
                projected.retain(|new| scope.iter().all(|old| old.name != new.name));
                scope.extend(projected);
                format!("{{ {select} }}")
            }
            16 => self.graph(scope, depth),
            _ => self.group(scope, depth),
        }
    }

    fn graph(&self, scope: &mut Vec<Variable>, depth: usize) -> String {
        let pattern = Self {
            sees: (false, true),
            restricted: true,
            ..*self
        }
        .group(scope, depth);
        format!(
            "GRAPH {} {pattern}",
            self.place(scope, self.dice.pick(&GRAPHS), Kind::Node, 40)
        )
    }

    fn group(&self, scope: &mut Vec<Variable>, depth: usize) -> String {
        let mut parts = vec![match self.dice.below(14) {
            0 => self.path(scope),
            1 if !self.restricted => self.graph(scope, 0),
            _ => self.triple(scope),
        }];
        parts.extend((0..self.dice.pick(&[0, 0, 0, 1, 1, 2])).map(|_| self.triple(scope)));
        if depth > 0 {
            for _ in 0..self.dice.pick(&[1, 1, 2]) {
                parts.push(self.element(scope, self.dice.below(depth)));
            }
        }
        if self.dice.percent(15) {
            parts.push(format!("FILTER({})", self.condition(scope, 1)));
        }
        format!("{{ {} }}", parts.join(" "))
    }

    /// A SELECT, the variables that it projects, and whether it orders its rows.
    fn select(
        &self,
        mut scope: Vec<Variable>,
        depth: usize,
        outermost: bool,
    ) -> (String, Vec<Variable>, bool) {
        let body = self.group(&mut scope, depth);
        scope.retain(|variable| body.contains(&variable.name));
        let some = |chance| {
            scope
                .iter()
                .filter(|_| self.dice.percent(chance))
                .cloned()
                .collect::<Vec<_>>()
        };
        let distinct = self.dice.maybe(30, "DISTINCT ");
        let mut projected = some(70);
        if projected.is_empty() || self.dice.percent(20) {
            return self.grouped(&scope, some(30), &body, outermost);
        }
        let sortable =
            |variable: &Variable| !matches!(variable.kind, Kind::Number | Kind::Tagged | Kind::Any);
        if self.dice.percent(80) || !projected.iter().any(sortable) {
            return (
                format!("SELECT {distinct}{} {body}", names(&projected)),
                projected,
                false,
            );
        }
        // Rows can tie only if they are the same: every column is a key, and blank nodes, which
        // have no order, are out.
        projected.retain(sortable);
        let (mut filters, mut keys) = (String::new(), String::new());
        for Variable { name, kind, .. } in &projected {
            if *kind == Kind::Node {
                filters += &format!(" FILTER(!BOUND({name}) || isIRI({name}))");
            }
            keys += &format!(" {}({name})", self.dice.pick(&["ASC", "DESC"]));
        }
        let slice = format!(
            "LIMIT {}{}",
            1 + self.dice.below(6),
            self.dice.maybe(25, " OFFSET 1")
        );
        let text = format!(
            "SELECT {distinct}{} {{ {body}{filters} }} ORDER BY{keys} {slice}",
            names(&projected)
        );
        (text, projected, true)
    }

    fn grouped(
        &self,
        scope: &[Variable],
        mut keys: Vec<Variable>,
        body: &str,
        outermost: bool,
    ) -> (String, Vec<Variable>, bool) {
        let mut head = names(&keys);
        let group_by = if keys.is_empty() {
            String::new()
        } else {
            format!(" GROUP BY {head}")
        };
        for _ in 0..1 + self.dice.below(2) {
            let (aggregate, kind) = self.aggregate(scope, outermost);
            let target = self.fresh(kind, None);
            head += &format!(" ({aggregate} AS {})", target.name);
            keys.push(target);
        }
        (
            format!(
                "SELECT {head} {body}{group_by}{}",
                self.dice.maybe(15, " HAVING(COUNT(*) > 1)")
            ),
            keys,
            false,
        )
    }
}
