//! `GROUP BY` and the aggregates. An error in any solution of a group is an error of its aggregate,
//! but for `COUNT` and `SAMPLE`. <https://www.w3.org/TR/sparql11-query/#aggregateAlgebra>

use super::block::Block;
use super::form::{Binding, Exact, Form, Kinds};
use super::layout::Purpose;
use super::native::{Native, double_type, sole_value};
use super::order::as_key;
use super::subquery::{Columns, Weight, column_name, named};
use super::{Compiler, Scope};
use crate::evaluate::Function;
use crate::optimize::correlation;
use crate::plan::{Aggregate, Variable};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::term_map::Value;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::{self, Expr, Name, Relation, Select};
use spargebra::algebra::AggregateFunction;

fn built_in(function: &'static str, argument: Expr, distinct: bool) -> Expr {
    Expr::aggregate(Name::built_in(function), [argument], distinct)
}

fn rows() -> Expr {
    Expr::aggregate(Name::built_in("count"), [], false)
}

fn count(count: Expr) -> Binding {
    Form::Number(Exact::integer(count, Some(64))).certain()
}

impl Compiler<'_> {
    pub(super) fn group(
        &self,
        blocks: Vec<Block>,
        keys: &[Variable],
        aggregates: &[(Variable, Aggregate)],
    ) -> Result<Vec<Block>> {
        if blocks.is_empty() && !keys.is_empty() {
            return Ok(blocks);
        }
        let mut block = self.single(blocks)?;
        let mut scope = self.scope(&mut block);
        let (mut by_key, mut results) = (Block::default(), Block::default());
        by_key.bindings.extend(
            keys.iter()
                .filter_map(|key| Some((key.clone(), scope.block.bindings.get(key)?.clone()))),
        );
        for (variable, aggregate) in aggregates {
            results.bindings.extend(
                scope
                    .aggregate(aggregate, keys.is_empty())?
                    .map(|result| (variable.clone(), result)),
            );
        }
        let mut columns = Columns::new(self, &[by_key], Purpose::Compare)?;
        let key_cells = columns.cells(&mut scope)?;
        let result_columns = Columns::new(self, std::slice::from_ref(&results), Purpose::Carry)?;
        let mut cells = [
            key_cells.clone(),
            result_columns.cells(&mut self.scope(&mut results))?,
        ]
        .concat();
        // Without an aggregate or a key, SQL would not make one row of all.
        if keys.is_empty()
            && !cells
                .iter()
                .any(|cell| cell.contains(|part| matches!(part, Expr::Aggregate(_))))
        {
            cells.push(rows());
        }
        columns.0.extend(result_columns.0);
        block.is_volatile |= cells.iter().any(|cell| cell.contains(super::is_volatile));
        let (width, weight) = (key_cells.len(), Weight::of(std::slice::from_ref(&block)));
        let indexed: Vec<usize> = (0..width)
            .filter(|position| correlation::is_indexed(&block, &key_cells[*position]))
            .collect();
        let groups = if width == 0 && !keys.is_empty() {
            vec![as_key(Expr::Integer(0))]
        } else {
            key_cells.into_iter().map(as_key).collect()
        };
        let select = named(Select {
            groups,
            ..block.select(cells)
        });
        let may_share = self.options.optimize && !self.is_correlated.get() && !weight.is_volatile;
        let relation = if may_share {
            self.groups.borrow_mut().relation(select, self.alias())
        } else {
            select.subquery()
        };
        let mut block = self.reading(relation, Some(width), &columns, weight)?;
        block.indexed_keys = block
            .aliases()
            .flat_map(|alias| {
                indexed
                    .iter()
                    .map(move |position| (alias, column_name(*position)))
            })
            .collect();
        Ok(vec![block])
    }
}

impl Scope<'_> {
    /// One value that tells the terms apart, and is NULL where there is none.
    fn identity(&mut self, binding: &Binding) -> Result<Expr> {
        let layout = self
            .compiler
            .layout(&[&binding.form], true, Purpose::Compare)?;
        let cell = if layout.types().len() == 1 {
            self.cells(&layout, Some(binding))?.pop()
        } else {
            None
        };
        Ok(cell.unwrap_or_else(|| self.packed(&binding.form)))
    }

    fn aggregate(&mut self, aggregate: &Aggregate, may_be_empty: bool) -> Result<Option<Binding>> {
        let (function, argument, distinct) = match aggregate {
            Aggregate::Solutions(None) => return Ok(Some(count(rows()))),
            Aggregate::Solutions(Some(variables)) => {
                let bindings: Vec<Binding> = variables
                    .iter()
                    .filter_map(|variable| self.block.bindings.get(variable).cloned())
                    .collect();
                let cells = bindings
                    .iter()
                    .map(|binding| self.identity(binding))
                    .collect::<Result<_>>()?;
                return Ok(Some(count(built_in(
                    "count",
                    Expr::Row([cells, vec![Expr::Integer(0)]].concat()),
                    true,
                ))));
            }
            Aggregate::Of {
                function,
                argument,
                distinct,
            } => (function, argument, *distinct),
        };
        let unbound = || Binding {
            form: Form::Packed(Expr::Null.cast_to_text(), Kinds::ANY),
            is_nullable: true,
        };
        let value = self.value(argument)?.unwrap_or_else(unbound);
        let (result, input) = match function {
            AggregateFunction::Count if value.is_certain() && !distinct => {
                return Ok(Some(count(rows())));
            }
            AggregateFunction::Count if !distinct => {
                return Ok(Some(count(built_in(
                    "count",
                    Expr::Integer(1).when(value.is_bound()),
                    false,
                ))));
            }
            AggregateFunction::Count => {
                return Ok(Some(count(built_in("count", self.identity(&value)?, true))));
            }
            AggregateFunction::Sum | AggregateFunction::Avg => self.sum(
                &value,
                distinct,
                may_be_empty,
                *function == AggregateFunction::Avg,
            )?,
            AggregateFunction::GroupConcat { separator } => {
                self.concatenation(&value, distinct, separator.as_deref().unwrap_or(" "))
            }
            AggregateFunction::Sample | AggregateFunction::Custom(_) => {
                let sample = if let Form::Stored(id, kinds) = &value.form {
                    Form::Stored(built_in("min", id.clone(), false), *kinds)
                } else {
                    self.extreme(&value, "min")
                };
                return Ok(Some(Binding {
                    form: sample,
                    is_nullable: may_be_empty || !value.is_certain(),
                }));
            }
            AggregateFunction::Min | AggregateFunction::Max => {
                let form = self.extreme(
                    &value,
                    if *function == AggregateFunction::Min {
                        "min"
                    } else {
                        "max"
                    },
                );
                (
                    Binding {
                        form,
                        is_nullable: may_be_empty,
                    },
                    Expr::Integer(1).when(value.is_bound()),
                )
            }
        };
        let is_whole = if self.is_never_null(&input) {
            Expr::Boolean(true)
        } else {
            built_in("count", input, false).equals(rows())
        };
        Ok(Some(result.only_where(&is_whole)))
    }

    /// The sum or the mean, and a value that is NULL in the solutions that spoil it.
    fn sum(
        &mut self,
        value: &Binding,
        distinct: bool,
        may_be_empty: bool,
        is_mean: bool,
    ) -> Result<(Binding, Expr)> {
        let is_empty = if may_be_empty {
            rows().equals(Expr::Integer(0))
        } else {
            Expr::Boolean(false)
        };
        let (total, input) = match value.form.native() {
            Some(Native::Exact(exact))
                if !distinct || matches!(exact.is_integer, Expr::Boolean(_)) =>
            {
                let sum = built_in("sum", exact.value.clone(), distinct);
                let sum = if exact.bits.is_some() {
                    sum.cast_to("numeric")
                } else {
                    sum
                };
                let is_integer = match exact.is_integer {
                    Expr::Boolean(is_integer) => {
                        Expr::any([Expr::Boolean(is_integer), is_empty.clone()])
                    }
                    varying => built_in("bool_and", varying, false).or_else(Expr::Boolean(true)),
                };
                let value = if may_be_empty && !is_mean {
                    sum.or_else(Expr::Integer(0))
                } else {
                    sum
                };
                (
                    Form::Number(Exact {
                        value,
                        is_integer,
                        bits: None,
                        may_be_special: exact.may_be_special,
                    })
                    .certain(),
                    exact.value,
                )
            }
            native => match native.filter(|_| !distinct).and_then(Native::into_double) {
                Some(double) => {
                    let sum = Form::literal(
                        built_in("sum", double.clone(), false),
                        double_type(),
                        xsd::DOUBLE,
                    );
                    (
                        Binding {
                            form: sum,
                            is_nullable: may_be_empty,
                        },
                        double,
                    )
                }
                None => {
                    let packed = self.packed(&value.form);
                    let sum = Expr::aggregate(Name::internal("sum"), [packed.clone()], distinct)
                        .null_if(Expr::text(""));
                    (
                        Binding {
                            form: Form::Packed(sum, Kinds::LITERAL),
                            is_nullable: true,
                        },
                        packed,
                    )
                }
            },
        };
        let needs_zero = may_be_empty && (is_mean || matches!(total.form, Form::Built(_)));
        let divisor = count(if distinct {
            built_in("count", input.clone(), true)
        } else {
            rows()
        });
        let result = if is_mean {
            self.apply(Function::Divide, vec![total, divisor])?
        } else {
            Some(total)
        };
        let zero = Some(Binding::constant(oxrdf::Literal::from(0)));
        let result = match result {
            Some(Binding {
                form: Form::Number(mean),
                ..
            }) if needs_zero => Some(
                Form::Number(Exact {
                    value: mean.value.or_else(Expr::Integer(0)),
                    is_integer: is_empty,
                    ..mean
                })
                .certain(),
            ),
            result if needs_zero => {
                self.choose(vec![(is_empty, zero), (Expr::Boolean(true), result)])?
            }
            result => result,
        };
        let is_spoilt =
            if value.is_nullable || !matches!(value.form, Form::Stored(..) | Form::Packed(..)) {
                input
            } else {
                Expr::Integer(1)
            };
        Ok((
            result.unwrap_or(Binding {
                form: Form::Packed(Expr::Null.cast_to_text(), Kinds::LITERAL),
                is_nullable: true,
            }),
            is_spoilt,
        ))
    }

    fn extreme(&mut self, value: &Binding, function: &'static str) -> Form {
        let mut form = value.form.clone();
        match (&value.form, form.native()) {
            (Form::Number(exact), _) if matches!(exact.is_integer, Expr::Boolean(_)) => {
                Form::Number(Exact {
                    value: built_in(function, exact.finite(), false),
                    may_be_special: false,
                    ..exact.clone()
                })
            }
            (Form::Built(template), Some(Native::Text(text, _))) => Form::of_value(
                Value::new(
                    Expr::Collated(
                        Box::new(built_in(function, text.bytewise(), false)),
                        "default",
                    ),
                    SqlType::text(),
                ),
                template.output.clone(),
            ),
            (Form::Built(template), Some(native))
                if sole_value(template).is_some() && !matches!(native, Native::Boolean(_)) =>
            {
                form.for_each_cell(|cell| *cell = built_in(function, cell.clone(), false));
                form
            }
            _ => Form::Packed(
                Expr::aggregate(Name::internal(function), [self.packed(&form)], false),
                form.kinds(),
            ),
        }
    }

    /// In the order that a subquery has put the solutions in.
    fn concatenation(
        &mut self,
        value: &Binding,
        distinct: bool,
        separator: &str,
    ) -> (Binding, Expr) {
        let is_blank = self.is_of_kind(&value.form, Kinds::BLANK);
        let text = self
            .text(&value.form)
            .when(is_blank.negated())
            .cast_to_text();
        // Different terms can have the same text, unless the form has one type.
        if distinct
            && matches!(value.form, Form::Stored(..) | Form::Packed(..))
            && !text.columns().is_empty()
        {
            let (terms, each) = (
                built_in("array_agg", self.packed(&value.form), true),
                self.compiler.alias(),
            );
            let texts = [
                Expr::own_call("packed_value", [each.column("element")]),
                Expr::text(separator),
            ];
            let joined = Select::new(
                [Expr::aggregate(Name::built_in("string_agg"), texts, false)],
                [Relation::Elements(Box::new(terms)).aliased(each)],
            );
            return (
                Form::literal(
                    joined.scalar().or_else(Expr::text("")),
                    SqlType::text(),
                    xsd::STRING,
                )
                .certain(),
                text,
            );
        }
        let order = if distinct {
            Vec::new()
        } else {
            self.block.order.clone()
        };
        let joined = rdb2rdf_sql::Aggregate {
            function: Name::built_in("string_agg"),
            arguments: vec![text.clone(), Expr::text(separator)],
            distinct,
            order,
        };
        (
            Form::literal(
                Expr::Aggregate(Box::new(joined)).or_else(Expr::text("")),
                SqlType::text(),
                xsd::STRING,
            )
            .certain(),
            text,
        )
    }
}
