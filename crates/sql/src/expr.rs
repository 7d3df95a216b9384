//! Value expressions. The constructors simplify as they build.

use super::Subquery;

pub(super) const CATALOG: &str = "pg_catalog";

/// A repeated test does no harm, so the search for one stops here.
const COMPARED_TESTS: usize = 200;

/// A table, function, type or operator, with its schema.
#[derive(
    Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Deserialize, serde::Serialize,
)]
pub struct Name {
    pub schema: String,
    pub name: String,
}

impl Name {
    pub fn new(schema: impl Into<String>, name: impl Into<String>) -> Self {
        Self {
            schema: schema.into(),
            name: name.into(),
        }
    }

    pub fn built_in(name: &'static str) -> Self {
        Self::new(CATALOG, name)
    }

    /// One of the extension's own objects.
    pub fn internal(name: &'static str) -> Self {
        Self::new("rdb2rdf", name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeName {
    Named(Name),
    /// As `format_type` prints it.
    Deparsed(String),
}

impl TypeName {
    pub fn built_in(name: &'static str) -> Self {
        Self::Named(Name::new(CATALOG, name))
    }
}

/// The name of an item in `FROM`. Aliases are counted, so the same query always prints the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Alias(pub usize);

impl Alias {
    /// For an empty row that the table with this alias is joined to.
    pub fn unit(joined: Self) -> Self {
        Self(usize::MAX / 2 + joined.0)
    }

    pub fn values_column(self, position: usize) -> Expr {
        self.column(format!("column{}", position + 1))
    }

    /// Whether some alias prints as this word.
    pub fn is_spelt(word: &str) -> bool {
        word.strip_prefix('t')
            .is_some_and(|number| number.parse::<usize>().is_ok())
    }

    pub fn column(self, name: impl Into<String>) -> Expr {
        Expr::Column(self, name.into())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operator {
    pub schema: Option<String>,
    pub symbol: &'static str,
}

impl Operator {
    pub fn is_plain_equality(&self) -> bool {
        self.schema.is_none() && self.symbol == "="
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Null,
    Boolean(bool),
    Integer(i64),
    /// A quoted constant, which takes its type from its context.
    Text(String),
    Column(Alias, String),
    /// Counted from 1.
    Parameter(usize),
    Cast(Box<Expr>, TypeName),
    Call(Name, Vec<Expr>),
    Binary(Box<Expr>, Operator, Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    IsNull(Box<Expr>),
    IsNotNull(Box<Expr>),
    /// Tests and their values in turn, and then the value for all other rows.
    Case(Vec<Expr>),
    Coalesce(Vec<Expr>),
    Row(Vec<Expr>),
    NullIf(Box<Expr>, Box<Expr>),
    /// Whether the value equals one of the list's.
    Among(Box<Expr>, Vec<Expr>),
    /// One of PostgreSQL's own collations.
    Collated(Box<Expr>, &'static str),
    Aggregate(Box<Aggregate>),
    /// `row_number()` in the given order.
    RowNumber(Vec<SortKey>),
    Exists(Subquery),
    /// A query of one column and at most one row.
    Scalar(Subquery),
    /// An expression that a user wrote, after PostgreSQL has parsed it and printed it again.
    Deparsed(Vec<Piece>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Aggregate {
    pub function: Name,
    /// None stands for `*`.
    pub arguments: Vec<Expr>,
    pub distinct: bool,
    pub order: Vec<SortKey>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SortKey {
    pub value: Expr,
    pub descends: bool,
    /// SQL counts NULL as the greatest value unless told otherwise.
    pub is_null_least: bool,
}

impl SortKey {
    pub fn new(value: Expr, descends: bool) -> Self {
        Self {
            value,
            descends,
            is_null_least: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Text(String),
    Expr(Expr),
}

impl Expr {
    pub fn text(value: impl Into<String>) -> Self {
        Self::Text(value.into())
    }

    /// A call of one of PostgreSQL's own functions.
    pub fn call(function: &'static str, arguments: impl Into<Vec<Self>>) -> Self {
        Self::Call(Name::new(CATALOG, function), arguments.into())
    }

    /// A call of one of the extension's own functions.
    pub fn own_call(function: &'static str, arguments: impl Into<Vec<Self>>) -> Self {
        Self::Call(Name::internal(function), arguments.into())
    }

    pub fn aggregate(function: Name, arguments: impl Into<Vec<Self>>, distinct: bool) -> Self {
        Self::Aggregate(Box::new(Aggregate {
            function,
            arguments: arguments.into(),
            distinct,
            order: Vec::new(),
        }))
    }

    /// Compares in code point order.
    pub fn bytewise(self) -> Self {
        Self::Collated(Box::new(self), "C")
    }

    pub fn cast_to(self, built_in: &'static str) -> Self {
        self.cast(TypeName::built_in(built_in))
    }

    pub fn cast(self, to: TypeName) -> Self {
        Self::Cast(Box::new(self), to)
    }

    pub fn cast_to_text(self) -> Self {
        self.cast_to("text")
    }

    pub fn binary(self, symbol: &'static str, right: Self) -> Self {
        Self::Binary(
            Box::new(self),
            Operator {
                schema: None,
                symbol,
            },
            Box::new(right),
        )
    }

    pub fn equals(self, right: Self) -> Self {
        self.binary("=", right)
    }

    pub fn null_test(self) -> Self {
        Self::IsNull(Box::new(self))
    }

    pub fn not_null_test(self) -> Self {
        Self::IsNotNull(Box::new(self))
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Not(test) => *test,
            Self::Boolean(value) => Self::Boolean(!value),
            Self::IsNull(value) => Self::IsNotNull(value),
            Self::IsNotNull(value) => Self::IsNull(value),
            Self::Null => self,
            _ => Self::Not(Box::new(self)),
        }
    }

    /// The value where `test` holds, and NULL elsewhere. It is not evaluated elsewhere.
    pub fn when(self, test: Self) -> Self {
        if test == Self::Boolean(true) || self == Self::Null {
            self
        } else {
            Self::Case(vec![test, self, Self::Null])
        }
    }

    /// The value of the first arm whose test holds.
    pub fn case(arms: impl IntoIterator<Item = (Self, Self)>, mut otherwise: Self) -> Self {
        let mut parts = Vec::new();
        for (test, value) in arms {
            match test {
                Self::Boolean(false) | Self::Null => {}
                Self::Boolean(true) => {
                    otherwise = value;
                    break;
                }
                _ => parts.extend([test, value]),
            }
        }
        if parts
            .iter()
            .skip(1)
            .step_by(2)
            .all(|value| *value == otherwise)
        {
            return otherwise;
        }
        parts.push(otherwise);
        Self::Case(parts)
    }

    pub fn or_else(self, other: Self) -> Self {
        Self::Coalesce(vec![self, other])
    }

    pub fn null_if(self, other: Self) -> Self {
        Self::NullIf(Box::new(self), Box::new(other))
    }

    pub fn among(self, mut values: Vec<Self>) -> Self {
        if values.len() > 1 {
            return Self::Among(Box::new(self), values);
        }
        values
            .pop()
            .map_or(Self::Boolean(false), |value| self.equals(value))
    }

    pub fn as_column(&self) -> Option<(Alias, &str)> {
        if let Self::Column(alias, name) = self {
            Some((*alias, name))
        } else {
            None
        }
    }

    /// The two sides, if this compares them with some `=`.
    pub fn as_equality(&self) -> Option<(&Self, &Self)> {
        match self {
            Self::Binary(left, operator, right) if operator.symbol == "=" => Some((left, right)),
            _ => None,
        }
    }

    /// Whether this is a literal other than NULL, or a parameter.
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Integer(_) | Self::Text(_) | Self::Boolean(_) | Self::Parameter(_) => true,
            Self::Cast(inner, _) => inner.is_constant(),
            _ => false,
        }
    }

    /// Whether this calls one of the volatile functions that generated SQL uses.
    pub fn is_volatile_call(&self) -> bool {
        matches!(self, Self::Call(name, _) if name.name == "random" || name.name == "gen_random_uuid")
    }

    /// The texts one after another. Constants that stand first are joined now.
    pub fn concatenation(texts: impl IntoIterator<Item = Self>) -> Self {
        let joined = texts.into_iter().reduce(|left, right| match (left, right) {
            (Self::Text(left), Self::Text(right)) => Self::Text(left + &right),
            (left, right) => left.binary("||", right),
        });
        joined.unwrap_or(Self::text(""))
    }

    pub fn all(tests: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(tests.into_iter().flat_map(Self::conjuncts), true, Self::And)
    }

    pub fn any(tests: impl IntoIterator<Item = Self>) -> Self {
        let disjuncts = |test| {
            if let Self::Or(tests) = test {
                tests
            } else {
                vec![test]
            }
        };
        Self::connect(tests.into_iter().flat_map(disjuncts), false, Self::Or)
    }

    fn connect(
        tests: impl Iterator<Item = Self>,
        neutral: bool,
        connective: fn(Vec<Self>) -> Self,
    ) -> Self {
        let mut kept = Vec::new();
        for test in tests {
            match test {
                Self::Boolean(value) if value == neutral => {}
                Self::Boolean(_) => return test,
                _ if kept
                    .iter()
                    .take(COMPARED_TESTS)
                    .any(|earlier| *earlier == test) => {}
                _ => kept.push(test),
            }
        }
        if kept.len() > 1 {
            connective(kept)
        } else {
            kept.pop().unwrap_or(Self::Boolean(neutral))
        }
    }

    pub fn conjuncts(self) -> Vec<Self> {
        match self {
            Self::And(tests) => tests,
            Self::Boolean(true) => Vec::new(),
            other => vec![other],
        }
    }
}
