//! The set functions. An error in any solution of a group is an error of its aggregate, but for
//! `COUNT` and `SAMPLE`. <https://www.w3.org/TR/sparql11-query/#setFunctions>

use crate::evaluate::Function;
use crate::plan::Variable;
use crate::relation::{Grouping, Input, Join, Projection, Relation};
use crate::terms::Scope;
use crate::terms::form::{Binding, Exact, Form, Kinds};
use crate::terms::layout::Purpose;
use crate::terms::native::{Native, double_type};
use oxrdf::Literal;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::term_map::Value;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_sql::{self as sql, Expr, Name};
use spargebra::algebra::AggregateFunction;

/// What a set function is called on.
pub struct Call {
    pub value: Binding,
    pub distinct: bool,
    /// The group may have no solutions.
    pub may_be_empty: bool,
}

/// An aggregate that ignores errors, as SQL's ignore NULL.
struct Lenient {
    result: Binding,
    /// NULL in the solutions that were ignored.
    input: Expr,
}

pub fn compute(
    scope: &mut Scope<'_>,
    function: &AggregateFunction,
    call: &Call,
) -> Result<Binding> {
    let Lenient { result, input } = match function {
        AggregateFunction::Count => return count(scope, call),
        AggregateFunction::Sample | AggregateFunction::Custom(_) => return Ok(sample(scope, call)),
        AggregateFunction::Sum => sum(scope, call)?,
        AggregateFunction::Avg => average(scope, call)?,
        AggregateFunction::Min => extreme(scope, call, "min"),
        AggregateFunction::Max => extreme(scope, call, "max"),
        AggregateFunction::GroupConcat { separator } => {
            concatenate(scope, call, separator.as_deref().unwrap_or(" "))
        }
    };
    if scope.is_never_null(&input) {
        return Ok(result);
    }
    let has_no_error = sql_aggregate("count", input, false).equals(row_count());
    Ok(result.only_where(&has_no_error))
}

fn sql_aggregate(function: &'static str, argument: Expr, distinct: bool) -> Expr {
    Expr::aggregate(Name::built_in(function), [argument], distinct)
}

fn row_count() -> Expr {
    Expr::aggregate(Name::built_in("count"), [], false)
}

fn as_integer_term(count: Expr) -> Binding {
    Form::Number(Exact::integer(count, Some(64))).certain()
}

fn one_where_bound(value: &Binding) -> Expr {
    Expr::Integer(1).when(value.is_bound())
}

/// One value that tells the terms apart, and is NULL where there is none.
fn identify(scope: &mut Scope<'_>, binding: &Binding) -> Result<Expr> {
    let layout = scope
        .context
        .layout(&[&binding.form], true, Purpose::Compare)?;
    let only_cell = if layout.types().len() == 1 {
        scope.cells(&layout, Some(binding))?.pop()
    } else {
        None
    };
    Ok(only_cell.unwrap_or_else(|| scope.packed(&binding.form)))
}

pub fn count_solutions() -> Binding {
    as_integer_term(row_count())
}

pub fn count_distinct_solutions(scope: &mut Scope<'_>, variables: &[Variable]) -> Result<Binding> {
    let mut cells = Vec::new();
    for variable in variables {
        if let Some(binding) = scope.block.bindings.get(variable).cloned() {
            cells.push(identify(scope, &binding)?);
        }
    }
    // A solution that binds nothing counts too.
    cells.push(Expr::Integer(0));
    Ok(as_integer_term(sql_aggregate(
        "count",
        Expr::Row(cells),
        true,
    )))
}

fn count(
    scope: &mut Scope<'_>,
    Call {
        value, distinct, ..
    }: &Call,
) -> Result<Binding> {
    Ok(as_integer_term(if *distinct {
        sql_aggregate("count", identify(scope, value)?, true)
    } else if value.is_certain() {
        row_count()
    } else {
        sql_aggregate("count", one_where_bound(value), false)
    }))
}

fn sample(scope: &mut Scope<'_>, call: &Call) -> Binding {
    let form = match &call.value.form {
        Form::Stored(id, kinds) => Form::Stored(sql_aggregate("min", id.clone(), false), *kinds),
        form => extreme_form(scope, form, "min"),
    };
    Binding {
        form,
        is_nullable: call.may_be_empty || !call.value.is_certain(),
    }
}

fn is_empty_group(call: &Call) -> Expr {
    if call.may_be_empty {
        row_count().equals(Expr::Integer(0))
    } else {
        Expr::Boolean(false)
    }
}

/// The sum of a group that has solutions.
fn add_up(scope: &mut Scope<'_>, call: &Call) -> Lenient {
    let native = call.value.form.native();
    // DISTINCT goes by terms: SQL would take 1 and 1.0 for one value, and so 0e0 and -0e0.
    if let Some(Native::Exact(exact)) = &native
        && (!call.distinct || matches!(exact.is_integer, Expr::Boolean(_)))
    {
        let total = sql_aggregate("sum", exact.value.clone(), call.distinct);
        let value = if exact.bits.is_some() {
            total.cast_to("numeric")
        } else {
            total
        };
        let is_integer = match &exact.is_integer {
            fixed @ Expr::Boolean(_) => Expr::any([fixed.clone(), is_empty_group(call)]),
            varying => {
                sql_aggregate("bool_and", varying.clone(), false).or_else(Expr::Boolean(true))
            }
        };
        let total = Exact {
            value,
            is_integer,
            bits: None,
            may_be_special: exact.may_be_special,
        };
        return Lenient {
            result: Form::Number(total).certain(),
            input: exact.value.clone(),
        };
    }
    if let Some(double) = native
        .filter(|_| !call.distinct)
        .and_then(Native::into_double)
    {
        let form = Form::literal(
            sql_aggregate("sum", double.clone(), false),
            double_type(),
            xsd::DOUBLE,
        );
        return Lenient {
            result: Binding {
                form,
                is_nullable: call.may_be_empty,
            },
            input: double,
        };
    }
    let packed = scope.packed(&call.value.form);
    // The extension's own sum gives an empty text for an error.
    let total = Expr::aggregate(Name::internal("sum"), [packed.clone()], call.distinct)
        .null_if(Expr::text(""));
    Lenient {
        result: Binding {
            form: Form::Packed(total, Kinds::LITERAL),
            is_nullable: true,
        },
        input: packed,
    }
}

/// The input of a sum, or a constant if that need not be computed a second time to find errors.
fn input_to_check(call: &Call, input: Expr) -> Expr {
    let is_checked_by_sum =
        !call.value.is_nullable && matches!(call.value.form, Form::Stored(..) | Form::Packed(..));
    if is_checked_by_sum {
        Expr::Integer(1)
    } else {
        input
    }
}

fn zero_if_empty(
    scope: &mut Scope<'_>,
    call: &Call,
    result: Option<Binding>,
) -> Result<Option<Binding>> {
    let zero = Some(Binding::constant(Literal::from(0)));
    scope.choose(vec![
        (is_empty_group(call), zero),
        (Expr::Boolean(true), result),
    ])
}

fn never_bound_literal() -> Binding {
    Binding {
        form: Form::Packed(Expr::Null.cast_to_text(), Kinds::LITERAL),
        is_nullable: true,
    }
}

fn sum(scope: &mut Scope<'_>, call: &Call) -> Result<Lenient> {
    let Lenient { mut result, input } = add_up(scope, call);
    if call.may_be_empty {
        match &mut result.form {
            Form::Number(total) => total.value = total.value.clone().or_else(Expr::Integer(0)),
            Form::Built(_) => {
                result =
                    zero_if_empty(scope, call, Some(result))?.unwrap_or_else(never_bound_literal)
            }
            _ => {}
        }
    }
    Ok(Lenient {
        result,
        input: input_to_check(call, input),
    })
}

fn average(scope: &mut Scope<'_>, call: &Call) -> Result<Lenient> {
    let Lenient {
        result: total,
        input,
    } = add_up(scope, call);
    let divisor = if call.distinct {
        sql_aggregate("count", input.clone(), true)
    } else {
        row_count()
    };
    let mean = match scope.apply(Function::Divide, vec![total, as_integer_term(divisor)])? {
        mean if !call.may_be_empty => mean,
        Some(Binding {
            form: Form::Number(mean),
            ..
        }) => {
            let value = mean.value.or_else(Expr::Integer(0));
            Some(
                Form::Number(Exact {
                    value,
                    is_integer: is_empty_group(call),
                    ..mean
                })
                .certain(),
            )
        }
        mean => zero_if_empty(scope, call, mean)?,
    };
    Ok(Lenient {
        result: mean.unwrap_or_else(never_bound_literal),
        input: input_to_check(call, input),
    })
}

/// `function` is `min` or `max`.
fn extreme(scope: &mut Scope<'_>, call: &Call, function: &'static str) -> Lenient {
    let form = extreme_form(scope, &call.value.form, function);
    Lenient {
        result: Binding {
            form,
            is_nullable: call.may_be_empty,
        },
        input: one_where_bound(&call.value),
    }
}

fn extreme_form(scope: &mut Scope<'_>, form: &Form, function: &'static str) -> Form {
    match (form, form.native()) {
        (Form::Number(exact), _) if matches!(exact.is_integer, Expr::Boolean(_)) => {
            let value = sql_aggregate(function, exact.finite(), false);
            Form::Number(Exact {
                value,
                may_be_special: false,
                ..exact.clone()
            })
        }
        (Form::Built(template), Some(Native::Text(text, _))) => {
            let extreme = sql_aggregate(function, text.bytewise(), false);
            let value = Value::new(
                Expr::Collated(Box::new(extreme), "default"),
                SqlType::text(),
            );
            Form::of_value(value, template.output.clone())
        }
        // SQL has no least or greatest boolean.
        (Form::Built(template), Some(native))
            if template.sole_value().is_some() && !matches!(native, Native::Boolean(_)) =>
        {
            let mut form = form.clone();
            form.for_each_cell(|cell| *cell = sql_aggregate(function, cell.clone(), false));
            form
        }
        _ => Form::Packed(
            Expr::aggregate(Name::internal(function), [scope.packed(form)], false),
            form.kinds(),
        ),
    }
}

/// In the order that a subquery has put the solutions in.
fn concatenate(scope: &mut Scope<'_>, call: &Call, separator: &str) -> Lenient {
    let form = &call.value.form;
    let is_blank = scope.is_of_kind(form, Kinds::BLANK);
    let text = scope.text(form).when(is_blank.negated()).cast_to_text();
    let terms_may_share_text =
        matches!(form, Form::Stored(..) | Form::Packed(..)) && !text.columns().is_empty();
    let joined = if call.distinct && terms_may_share_text {
        concatenate_distinct_terms(scope, form, separator)
    } else {
        Expr::Aggregate(Box::new(sql::Aggregate {
            function: Name::built_in("string_agg"),
            arguments: vec![text.clone(), Expr::text(separator)],
            distinct: call.distinct,
            order: if call.distinct {
                Vec::new()
            } else {
                scope.block.order.clone()
            },
        }))
    };
    let result = Form::literal(joined.or_else(Expr::text("")), SqlType::text(), xsd::STRING);
    Lenient {
        result: result.certain(),
        input: text,
    }
}

fn concatenate_distinct_terms(scope: &mut Scope<'_>, form: &Form, separator: &str) -> Expr {
    let terms = sql_aggregate("array_agg", scope.packed(form), true);
    let term = scope.context.fresh_alias();
    let arguments = [
        Expr::own_call("packed_value", [term.column("element")]),
        Expr::text(separator),
    ];
    let joined = Expr::aggregate(Name::built_in("string_agg"), arguments, false);
    let rows = Join::of(Input::new(term, Relation::Elements(terms)));
    Projection {
        grouping: Grouping::AllRows,
        ..rows.project([joined])
    }
    .scalar()
}
