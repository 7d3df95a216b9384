//! RDQL's `AND` clause. Its arithmetic and its `<` read a plain literal as a number, and `eq`
//! compares text.

use super::{Parser, call};
use crate::syntax::tokens::TokenKind;
use oxrdf::Literal;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;
use rdb2rdf_rdf::vocab::xsd;
use spargebra::algebra::{Expression, Function};
use spargebra::term::TermPattern;

type Operator = fn(Box<Expression>, Box<Expression>) -> Expression;

const ORDERINGS: [(&str, Operator); 4] = [
    ("<", Expression::Less),
    ("<=", Expression::LessOrEqual),
    (">", Expression::Greater),
    (">=", Expression::GreaterOrEqual),
];
const SUMS: [(&str, Operator); 2] = [("+", Expression::Add), ("-", Expression::Subtract)];
const PRODUCTS: [(&str, Operator); 2] = [("*", Expression::Multiply), ("/", Expression::Divide)];

pub fn join_balanced(mut tests: Vec<Expression>, connective: Operator) -> Option<Expression> {
    if tests.len() < 2 {
        return tests.pop();
    }
    let second = tests.split_off(tests.len() / 2);
    Some(connective(
        Box::new(join_balanced(tests, connective)?),
        Box::new(join_balanced(second, connective)?),
    ))
}

fn is_text(value: &Expression) -> bool {
    matches!(value, Expression::Literal(literal) if literal.datatype() == xsd::STRING)
}

/// Whether the value is a constant that is compared as what it is, such as a date.
fn is_typed(value: &Expression) -> bool {
    let is_number = |literal: &Literal| {
        rdb2rdf_rdf::xsd::Primitive::of(literal.datatype().as_str())
            .is_some_and(|kind| kind.is_numeric())
    };
    matches!(value, Expression::NamedNode(_))
        || matches!(value, Expression::Literal(literal) if !is_number(literal) && !is_text(value))
}

fn read_as_number(value: Expression) -> Box<Expression> {
    if !matches!(value, Expression::Variable(_)) && !is_text(&value) {
        return Box::new(value);
    }
    let read = call(Function::Custom(xsd::DOUBLE.into()), [value.clone()]);
    Box::new(Expression::If(
        Box::new(call(Function::IsNumeric, [value.clone()])),
        Box::new(value),
        Box::new(read),
    ))
}

fn negate(test: Expression) -> Expression {
    Expression::Not(Box::new(test))
}

/// `==` compares numbers where both sides can be read so, and terms otherwise.
fn build_equality(left: Expression, right: Expression) -> Expression {
    let is_no_number = |value| is_typed(value) || is_text(value);
    if is_no_number(&left) || is_no_number(&right) {
        return Expression::Equal(Box::new(left), Box::new(right));
    }
    let is_atom = |value| matches!(value, &Expression::Variable(_) | &Expression::Literal(_));
    if !is_atom(&left) || !is_atom(&right) {
        return Expression::Equal(read_as_number(left), read_as_number(right));
    }
    let as_terms = Expression::Equal(Box::new(left.clone()), Box::new(right.clone()));
    let as_numbers = Expression::Equal(read_as_number(left), read_as_number(right));
    Expression::Coalesce(vec![as_numbers, as_terms])
}

impl Parser<'_> {
    pub(super) fn constraint(&mut self) -> Result<Expression> {
        self.connective_chain("||", Expression::Or, |this| {
            this.connective_chain("&&", Expression::And, Self::comparison)
        })
    }

    fn connective_chain(
        &mut self,
        symbol: &str,
        connective: Operator,
        operand: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        let mut tests = vec![operand(self)?];
        while self.skip(symbol) {
            tests.push(operand(self)?);
        }
        join_balanced(tests, connective).ok_or_else(|| self.expected_error("an expression"))
    }

    fn operator(&mut self, operators: &[(&str, Operator)]) -> Option<Operator> {
        // In `?a<?b&&?c>1` the tokens make an IRI of the middle.
        if let Some(token) = self.peek().filter(|token| token.kind == TokenKind::Iri) {
            let (symbol, operator) = operators
                .iter()
                .rfind(|(symbol, _)| token.text.starts_with(symbol))?;
            self.position = token.start + symbol.len();
            return Some(*operator);
        }
        operators
            .iter()
            .find(|(symbol, _)| self.skip(symbol))
            .map(|(_, operator)| *operator)
    }

    fn comparison(&mut self) -> Result<Expression> {
        let left = self.sum()?;
        let text = |value| Box::new(call(Function::Str, [value]));
        if let Some(operator) = self.operator(&ORDERINGS) {
            let right = self.sum()?;
            let operand = if is_typed(&left) || is_typed(&right) {
                Box::new
            } else {
                read_as_number
            };
            return Ok(operator(operand(left), operand(right)));
        }
        let operators = ["==", "!=", "eq", "ne", "langeq", "=~", "~~", "!~"];
        let Some(operator) = operators.into_iter().find(|symbol| self.skip(symbol)) else {
            return self.refuse_bit_operators().map(|()| left);
        };
        let test = match operator {
            "eq" | "ne" => Expression::Equal(text(left), text(self.sum()?)),
            "==" | "!=" => build_equality(left, self.sum()?),
            "langeq" => {
                let language = call(Function::Lang, [left]);
                call(Function::LangMatches, [language, self.sum()?])
            }
            _ => {
                let [pattern, flags] = self.pattern()?.map(|text| Literal::from(text).into());
                call(Function::Regex, [*text(left), pattern, flags])
            }
        };
        let is_negated = matches!(operator, "!=" | "ne" | "!~");
        Ok(if is_negated { negate(test) } else { test })
    }

    fn refuse_bit_operators(&self) -> Result<()> {
        match self
            .peek()
            .filter(|token| ["|", "&", "^", "<<", ">>", "%", "~"].contains(&token.text))
        {
            Some(token) => Err(Error::unsupported(format!(
                "RDQL's operator {} is not supported",
                token.text
            ))),
            None => Ok(()),
        }
    }

    /// `/pattern/flags`, or `m` and any other delimiter.
    fn pattern(&mut self) -> Result<[String; 2]> {
        let rest = self.text[self.position..].trim_start();
        let rest = rest.strip_prefix('m').unwrap_or(rest);
        let delimiter = rest
            .chars()
            .next()
            .filter(char::is_ascii_punctuation)
            .ok_or_else(|| self.expected_error("a pattern such as /ann/i"))?;
        let mut is_escaped = false;
        let is_end = |character| {
            let was_escaped = is_escaped;
            is_escaped = !was_escaped && character == '\\';
            !was_escaped && character == delimiter
        };
        let (pattern, after) = rest[1..]
            .split_once(is_end)
            .ok_or_else(|| self.error_at(self.position, "the pattern is not closed".to_owned()))?;
        let flags = &after[..after.len() - after.trim_start_matches(['i', 'm', 's', 'x']).len()];
        self.position = self.text.len() - after.len() + flags.len();
        Ok([pattern.to_owned(), flags.to_owned()])
    }

    fn arithmetic_chain(
        &mut self,
        operators: &[(&str, Operator)],
        operand: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        let mut value = operand(self)?;
        while let Some(operator) = self.operator(operators) {
            value = operator(read_as_number(value), read_as_number(operand(self)?));
        }
        Ok(value)
    }

    fn sum(&mut self) -> Result<Expression> {
        self.arithmetic_chain(&SUMS, |this| this.arithmetic_chain(&PRODUCTS, Self::unary))
    }

    fn unary(&mut self) -> Result<Expression> {
        let signs: Vec<_> =
            std::iter::from_fn(|| self.take(|token| ["!", "-", "+"].contains(&token.text)))
                .collect();
        self.count_operators(signs.len() + 1)?;
        self.refuse_bit_operators()?;
        let value = if self.skip("(") {
            // The brackets were counted, but those in a comment or a pattern may have hidden some.
            self.depth += 1;
            if self.depth > limits::QUERY_DEPTH {
                return Err(Error::limit(format!(
                    "the query nests more than {} brackets",
                    limits::QUERY_DEPTH
                )));
            }
            let inner = self.constraint()?;
            self.depth -= 1;
            self.expect(")").map(|()| inner)?
        } else {
            match self.term()? {
                TermPattern::Variable(variable) => variable.into(),
                TermPattern::NamedNode(iri) => iri.into(),
                TermPattern::Literal(literal) => literal.into(),
                TermPattern::BlankNode(_) => return Err(self.expected_error("a term")),
            }
        };
        Ok(signs.iter().rfold(value, |value, sign| match sign.text {
            "!" => negate(value),
            "-" => Expression::UnaryMinus(read_as_number(value)),
            _ => Expression::UnaryPlus(read_as_number(value)),
        }))
    }
}
