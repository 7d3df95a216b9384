//! XPath's numbers. Integers and decimals have the range of PostgreSQL's `numeric`, so both give
//! the same results.
//! <https://www.w3.org/TR/xpath-functions-31/#numeric-functions>

use super::Function;
use bigdecimal::{BigDecimal, RoundingMode, Zero};
use rdb2rdf_rdf::packed::typed;
use rdb2rdf_rdf::xsd::number::{Decimal, parse_float, write_float};
use rdb2rdf_rdf::xsd::{Primitive, is_well_typed};
use std::cmp::Ordering;

/// A quotient is cut off after this many decimal places.
pub const QUOTIENT_PLACES: i64 = 18;

#[derive(Clone, Debug)]
pub enum Number {
    Integer(BigDecimal),
    Decimal(BigDecimal),
    Float(f32),
    Double(f64),
}

pub fn exact(lexical: &str) -> Option<BigDecimal> {
    match lexical.parse::<i64>() {
        Ok(small) => Some(small.into()),
        Err(_) => Decimal::parse(lexical)
            .filter(|decimal| decimal.fits_numeric())?
            .canonical()
            .parse()
            .ok(),
    }
}

pub fn calculate_floats<F>(operator: Function, left: F, right: F) -> F
where
    F: std::ops::Add<Output = F>
        + std::ops::Sub<Output = F>
        + std::ops::Mul<Output = F>
        + std::ops::Div<Output = F>,
{
    match operator {
        Function::Add => left + right,
        Function::Subtract => left - right,
        Function::Multiply => left * right,
        _ => left / right,
    }
}

impl Number {
    pub fn parse(lexical: &str, datatype: &str) -> Option<Self> {
        match Primitive::of(datatype)? {
            Primitive::Integer if is_well_typed(lexical, datatype) => {
                exact(lexical).map(Self::Integer)
            }
            Primitive::Decimal => exact(lexical).map(Self::Decimal),
            Primitive::Float => parse_float(lexical).map(Self::Float),
            Primitive::Double => parse_float(lexical).map(Self::Double),
            _ => None,
        }
    }

    pub fn as_exact(&self) -> Option<&BigDecimal> {
        if let Self::Integer(value) | Self::Decimal(value) = self {
            Some(value)
        } else {
            None
        }
    }

    /// By way of the digits, which is the one conversion that always rounds to the nearest.
    pub fn to_double(&self) -> f64 {
        match self {
            Self::Integer(_) | Self::Decimal(_) => self.lexical().parse().unwrap_or(f64::NAN),
            Self::Float(value) => (*value).into(),
            Self::Double(value) => *value,
        }
    }

    pub fn to_float(&self) -> f32 {
        if self.as_exact().is_some() {
            self.lexical().parse().unwrap_or(f32::NAN)
        } else {
            self.to_double() as f32
        }
    }

    /// A float counts as the fewest digits that give it back.
    pub fn to_exact(&self) -> Option<BigDecimal> {
        match self {
            Self::Integer(value) | Self::Decimal(value) => Some(value.clone()),
            Self::Float(value) => exact(&value.to_string()),
            Self::Double(value) => exact(&value.to_string()),
        }
    }

    pub fn is_true(&self) -> bool {
        self.as_exact()
            .map_or_else(|| self.to_double().abs() > 0.0, |value| !value.is_zero())
    }

    pub fn lexical(&self) -> String {
        let mut text = String::new();
        match self {
            Self::Integer(value) | Self::Decimal(value) => Decimal::parse(&value.to_plain_string())
                .into_iter()
                .for_each(|decimal| decimal.write(&mut text)),
            Self::Float(value) => write_float(*value, &mut text),
            Self::Double(value) => write_float(*value, &mut text),
        }
        text
    }

    pub fn packed(&self) -> String {
        let name = match self {
            Self::Integer(_) => "integer",
            Self::Decimal(_) => "decimal",
            Self::Float(_) => "float",
            Self::Double(_) => "double",
        };
        typed(name, &self.lexical())
    }

    /// `None` if one is NaN.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                self.to_double().partial_cmp(&other.to_double())
            }
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                self.to_float().partial_cmp(&other.to_float())
            }
            _ => self.as_exact().partial_cmp(&other.as_exact()),
        }
    }

    pub fn calculate(&self, operator: Function, other: &Self) -> Option<Self> {
        let (left, right) = match (self, other) {
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                return Some(Self::Double(calculate_floats(
                    operator,
                    self.to_double(),
                    other.to_double(),
                )));
            }
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                return Some(Self::Float(calculate_floats(
                    operator,
                    self.to_float(),
                    other.to_float(),
                )));
            }
            _ => (self.as_exact()?, other.as_exact()?),
        };
        let result = match operator {
            Function::Add => left + right,
            Function::Subtract => left - right,
            Function::Multiply => left * right,
            _ if right.is_zero() => return None,
            _ => {
                let scale = left
                    .fractional_digit_count()
                    .max(right.fractional_digit_count());
                let digits =
                    |value: &BigDecimal, scale| value.with_scale(scale).into_bigint_and_scale().0;
                return Some(Self::Decimal(BigDecimal::new(
                    digits(left, scale + QUOTIENT_PLACES) / digits(right, scale),
                    QUOTIENT_PLACES,
                )));
            }
        };
        Some(
            if let (Self::Integer(_), Self::Integer(_)) = (self, other) {
                Self::Integer(result)
            } else {
                Self::Decimal(result)
            },
        )
    }

    /// Applies a function of one number, which keeps the type.
    pub fn apply_unary(&self, function: Function) -> Self {
        let exactly = |value: &BigDecimal| match function {
            Function::Negate => -value,
            Function::Abs => value.abs(),
            Function::Ceil => value.with_scale_round(0, RoundingMode::Ceiling),
            Function::Floor => value.with_scale_round(0, RoundingMode::Floor),
            Function::Round => {
                (value + BigDecimal::new(5.into(), 1)).with_scale_round(0, RoundingMode::Floor)
            }
            _ => value.clone(),
        };
        let roughly = |value: f64| match function {
            Function::Negate => -value,
            Function::Abs => value.abs(),
            Function::Ceil => value.ceil(),
            Function::Floor => value.floor(),
            Function::Round => round(value),
            _ => value,
        };
        match self {
            Self::Integer(value) => Self::Integer(exactly(value)),
            Self::Decimal(value) => Self::Decimal(exactly(value)),
            Self::Float(value) => Self::Float(roughly((*value).into()) as f32),
            Self::Double(value) => Self::Double(roughly(*value)),
        }
    }
}

/// Halves go up, so that -2.5 gives -2.
pub fn round(value: f64) -> f64 {
    if value - value.floor() == 0.5 {
        value.ceil()
    } else {
        value.round()
    }
}
