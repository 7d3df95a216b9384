//! Random expressions. They meet unbound variables and wrong types, but never show how a number is
//! spelt, unless it is an integer: spareval writes `1` where the canonical form is `1.0E0`.

use super::queries::{Generator, Variable};
use super::terms::Kind;

const COMPARISONS: [&str; 6] = ["=", "!=", "<", "<=", ">", ">="];

impl Generator<'_> {
    fn constant(&self, kind: Kind) -> String {
        self.dice.pick(kind.constants()).to_owned()
    }

    /// A variable of one of these kinds, or else a constant of the first.
    fn operand(&self, scope: &[Variable], kinds: &[Kind]) -> String {
        let variable = self.dice.among(
            scope
                .iter()
                .filter(|variable| kinds.contains(&variable.kind)),
        );
        variable.map_or_else(|| self.constant(kinds[0]), |variable| variable.name.clone())
    }

    fn kind_in(&self, scope: &[Variable]) -> Kind {
        self.dice
            .among(scope)
            .map_or(Kind::Integer, |variable| variable.kind)
    }

    fn expression(&self, scope: &[Variable], kind: Kind, depth: usize) -> String {
        if depth == 0 || self.dice.percent(35) {
            return if self.dice.percent(15) {
                self.constant(kind)
            } else {
                self.operand(scope, &[kind])
            };
        }
        let inner = || self.expression(scope, kind, depth - 1);
        match (self.dice.below(6), kind) {
            (0, _) => format!(
                "IF({}, {}, {})",
                self.condition(scope, depth - 1),
                inner(),
                inner()
            ),
            (1, _) => format!("COALESCE({}, {})", inner(), inner()),
            (_, Kind::Integer) => self.integer(scope, depth - 1),
            (_, Kind::Number) => self.number(scope, depth - 1),
            (_, Kind::Text) => self.string(scope, depth - 1),
            (_, Kind::Boolean) => self.condition(scope, depth - 1),
            (2, Kind::Tagged) => format!("UCASE({})", inner()),
            (3, Kind::Tagged) => format!("CONCAT({}, {})", inner(), inner()),
            (2, Kind::Node) => format!(
                "DATATYPE({})",
                self.operand(scope, &[Kind::Any, Kind::Number, Kind::Text])
            ),
            (3, Kind::Node) => format!(
                "IRI(CONCAT('http://e/item/', STR({})))",
                self.operand(scope, &[Kind::Integer])
            ),
            _ => inner(),
        }
    }

    /// Factors are small, because spareval's integers have 64 bits.
    fn integer(&self, scope: &[Variable], depth: usize) -> String {
        let inner = || self.expression(scope, Kind::Integer, depth);
        match self.dice.below(7) {
            0 | 1 => format!("({} {} {})", inner(), self.dice.pick(&["+", "-"]), inner()),
            2 => format!("({} * {})", inner(), self.constant(Kind::Integer)),
            3 => format!("ABS({})", inner()),
            4 => format!("STRLEN({})", self.expression(scope, Kind::Text, depth)),
            5 => format!(
                "{}({})",
                self.dice.pick(&["YEAR", "MONTH", "DAY"]),
                self.operand(scope, &[Kind::Date])
            ),
            _ => format!(
                "xsd:integer({})",
                self.operand(scope, &[Kind::Text, Kind::Number, Kind::Boolean])
            ),
        }
    }

    /// Every result is exact, so that comparing it does not depend on an engine's precision.
    fn number(&self, scope: &[Variable], depth: usize) -> String {
        let inner = || {
            self.expression(
                scope,
                self.dice.pick(&[Kind::Number, Kind::Number, Kind::Integer]),
                depth,
            )
        };
        match self.dice.below(7) {
            0 | 1 => format!("({} {} {})", inner(), self.dice.pick(&["+", "-"]), inner()),
            2 => format!("({} * {})", inner(), self.dice.pick(&["2", "3", "2.0E0"])),
            3 => format!("({} / {})", inner(), self.dice.pick(&["2", "2", "4", "0"])),
            4 => format!(
                "({}({}) + 0)",
                self.dice.pick(&["ABS", "CEIL", "FLOOR"]),
                inner()
            ),
            5 => format!("({} + 1)", self.operand(scope, &[Kind::Any])),
            _ => format!(
                "xsd:double({})",
                self.operand(scope, &[Kind::Integer, Kind::Number])
            ),
        }
    }

    fn string(&self, scope: &[Variable], depth: usize) -> String {
        let inner = || self.expression(scope, Kind::Text, depth);
        match self.dice.below(9) {
            0 => format!(
                "{}({})",
                self.dice.pick(&["UCASE", "LCASE", "ENCODE_FOR_URI"]),
                inner()
            ),
            1 => format!("CONCAT({}, {})", inner(), inner()),
            2 => format!(
                "SUBSTR({}, {})",
                inner(),
                self.dice.pick(&["1, 1", "2", "2, 3"])
            ),
            3 => format!(
                "{}({}, {})",
                self.dice.pick(&["STRBEFORE", "STRAFTER"]),
                inner(),
                inner()
            ),
            4 => format!("REPLACE({}, '[a1]', 'x')", inner()),
            5 => format!("LANG({})", self.operand(scope, &[Kind::Tagged, Kind::Any])),
            6 => format!(
                "xsd:string({})",
                self.operand(scope, &[Kind::Integer, Kind::Boolean, Kind::Text])
            ),
            _ => format!(
                "STR({})",
                self.operand(
                    scope,
                    &[Kind::Node, Kind::Integer, Kind::Tagged, Kind::Date]
                )
            ),
        }
    }

    pub fn condition(&self, scope: &[Variable], depth: usize) -> String {
        let kind = self.kind_in(scope);
        let side = || self.expression(scope, kind, depth);
        let inner = || self.condition(scope, depth - 1);
        let string = || self.string(scope, depth.saturating_sub(1));
        match self.dice.below(if depth == 0 { 10 } else { 15 }) {
            0..=3 => {
                let other = if self.dice.percent(60) {
                    self.constant(kind)
                } else {
                    side()
                };
                let ordered =
                    matches!(kind, Kind::Integer | Kind::Number | Kind::Text | Kind::Date);
                format!(
                    "({} {} {other})",
                    side(),
                    self.dice.pick(&COMPARISONS[..if ordered { 6 } else { 2 }])
                )
            }
            4 => match self.dice.among(scope) {
                Some(variable) => format!("({}BOUND({}))", self.dice.maybe(30, "!"), variable.name),
                None => "true".to_owned(),
            },
            5 => format!(
                "({} {}IN ({}, {}))",
                side(),
                self.dice.maybe(40, "NOT "),
                self.constant(kind),
                side()
            ),
            6 => format!(
                "{}({})",
                self.dice
                    .pick(&["isIRI", "isBlank", "isLiteral", "isNumeric"]),
                side()
            ),
            7 => {
                let function = self
                    .dice
                    .pick(&["CONTAINS", "STRSTARTS", "STRENDS", "REGEX"]);
                format!(
                    "{function}({}, {})",
                    string(),
                    self.dice.pick(&["'a'", "'1'", "''", "'%'", "'h'", "'.'"])
                )
            }
            8 if kind == Kind::Tagged => format!(
                "LANGMATCHES(LANG({}), {})",
                side(),
                self.dice.pick(&["'EN'", "'*'"])
            ),
            8 if !matches!(kind, Kind::Number | Kind::Any) => {
                format!("sameTerm({}, {})", side(), side())
            }
            8 | 9 => {
                let limit = self.constant(self.dice.pick(&[Kind::Number, Kind::Text, Kind::Date]));
                format!(
                    "({} {} {limit})",
                    self.operand(scope, &[kind]),
                    self.dice.pick(&["<", ">"])
                )
            }
            10 => format!("({} && {})", inner(), inner()),
            11 => format!("({} || {})", inner(), inner()),
            12 => format!("(!{})", inner()),
            13 => format!(
                "({} || {})",
                self.operand(scope, &[Kind::Boolean, Kind::Number, Kind::Text]),
                inner()
            ),
            _ => format!("({} || {})", inner(), self.exists(scope)),
        }
    }

    /// An expression for BIND. A number is always the result of arithmetic, so that DISTINCT and
    /// GROUP BY never meet two spellings of it.
    pub fn computed(&self, scope: &[Variable]) -> (String, Kind) {
        match self.dice.pick(&[
            self.kind_in(scope),
            self.kind_in(scope),
            Kind::Text,
            Kind::Boolean,
            Kind::Number,
        ]) {
            Kind::Number => (self.number(scope, 1), Kind::Number),
            Kind::Any => {
                let (one, other) = (
                    self.expression(scope, Kind::Integer, 1),
                    self.expression(scope, Kind::Text, 1),
                );
                (
                    format!("IF({}, {one}, {other})", self.condition(scope, 0)),
                    Kind::Any,
                )
            }
            kind => (self.expression(scope, kind, 2), kind),
        }
    }

    /// An average is inexact, so only the outermost query has one.
    pub fn aggregate(&self, scope: &[Variable], outermost: bool) -> (String, Kind) {
        let (kind, distinct) = (self.kind_in(scope), self.dice.maybe(30, "DISTINCT "));
        let operand = self.operand(scope, &[kind]);
        match (self.dice.below(6), kind) {
            (0, _) => ("COUNT(*)".to_owned(), Kind::Integer),
            (1 | 2, Kind::Integer | Kind::Number) => (format!("SUM({distinct}{operand})"), kind),
            (3, Kind::Integer | Kind::Number) if outermost => {
                (format!("AVG({distinct}{operand})"), Kind::Number)
            }
            // Engines differ on whether an unbound value spoils a minimum.
            (2..=4, Kind::Integer | Kind::Text | Kind::Date) => (
                format!(
                    "{}(COALESCE({operand}, {}))",
                    self.dice.pick(&["MIN", "MAX"]),
                    self.constant(kind)
                ),
                kind,
            ),
            _ => (format!("COUNT({distinct}{operand})"), Kind::Integer),
        }
    }
}
