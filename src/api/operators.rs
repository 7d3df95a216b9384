//! The functions that generated SQL calls. `sql/install/44_operators.sql` says what each gives.

use crate::pg::call::{Call, Returned};
use crate::pg::value::{Column, Value};
use crate::pg::worker::Worker;
use rdb2rdf_common::error::{Error, Result, choose, excerpt};
use rdb2rdf_mapping::natural::{SqlValue, TypeKind};
use rdb2rdf_mapping::row_reader::{check_literal, complete_iri};
use rdb2rdf_mapping::term_map::IfInvalid;
use rdb2rdf_mapping::{cut, encoding};
use rdb2rdf_query::evaluate::number::calculate_floats;
use rdb2rdf_query::evaluate::value::{self, sort_key};
use rdb2rdf_query::evaluate::{self, Function, pattern};
use rdb2rdf_rdf::packed::{Unpacked, pack};
use rdb2rdf_rdf::term::Term;

crate::sql_functions!(
    rdb2rdf_apply,
    rdb2rdf_truth,
    rdb2rdf_sort_key,
    rdb2rdf_packed_value,
    rdb2rdf_packed_qualifier,
    rdb2rdf_pack_natural,
    rdb2rdf_valid_iri,
    rdb2rdf_valid_literal,
    rdb2rdf_template_value,
    rdb2rdf_matches,
    rdb2rdf_calculate,
    rdb2rdf_to_double,
    rdb2rdf_add_term,
    rdb2rdf_lesser_term,
    rdb2rdf_greater_term,
    rdb2rdf_within_path_memory
);

fn term(call: &Call, index: usize) -> Result<Unpacked<'_>> {
    call.required_text(index, "term").map(Unpacked::new)
}

fn function(call: &Call) -> Result<Function> {
    let name = call.required_text(0, "function")?;
    Function::named(name).ok_or_else(|| {
        Error::bad_argument(format!("unknown SPARQL function \"{}\"", excerpt(name)))
    })
}

fn rdb2rdf_apply(call: &Call) -> Result<Returned> {
    let (function, arguments) = (
        function(call)?,
        (1..)
            .map_while(|index| call.text(index))
            .collect::<Vec<_>>(),
    );
    let apply = move |packed: &[&str]| {
        let terms: Vec<Unpacked<'_>> = packed.iter().copied().map(Unpacked::new).collect();
        evaluate::apply(
            function,
            &terms.iter().map(Unpacked::term).collect::<Vec<_>>(),
        )
    };
    let has_pattern = matches!(function, Function::Regex | Function::Replace);
    Ok(if has_pattern {
        matching(&arguments, apply)?
    } else {
        apply(&arguments)?
    }
    .into())
}

/// A match cannot be interrupted, so one on a long text runs beside the backend, which can then
/// answer a cancel.
fn matching<T: Send + 'static>(
    texts: &[&str],
    work: impl FnOnce(&[&str]) -> Result<T> + Send + 'static,
) -> Result<T> {
    const LONG_TEXT: usize = 128 << 10;
    if texts.iter().all(|text| text.len() < LONG_TEXT) {
        return work(texts);
    }
    let owned: Vec<String> = texts.iter().map(|text| (*text).to_owned()).collect();
    Worker::<(), T>::start(None, 0, move |_| {
        work(&owned.iter().map(String::as_str).collect::<Vec<_>>())
    })?
    .finish()
}

fn rdb2rdf_truth(call: &Call) -> Result<Returned> {
    Ok(evaluate::truth(term(call, 0)?.term()).into())
}

fn rdb2rdf_sort_key(call: &Call) -> Result<Returned> {
    Ok(Value::Bytes(sort_key(term(call, 0)?.term())).into())
}

fn rdb2rdf_packed_value(call: &Call) -> Result<Returned> {
    Ok(term(call, 0)?.term().column().into_owned().into())
}

fn rdb2rdf_packed_qualifier(call: &Call) -> Result<Returned> {
    Ok(call
        .required_text(0, "term")?
        .strip_prefix('"')
        .and_then(|rest| rest.split(' ').next())
        .map(str::to_owned)
        .into())
}

fn rdb2rdf_pack_natural(call: &Call) -> Result<Returned> {
    let (mut lexical, kind) = (String::new(), TypeKind::of(call.argument_type(0)));
    let _pinned = matches!(kind, TypeKind::Interval | TypeKind::TimeTz)
        .then(crate::pg::settings::Pinned::portable);
    let is_natural = call.required(0, "value")?.value().write(&mut lexical);
    Ok(pack(if is_natural {
        Term::Typed(&lexical, kind.datatype())
    } else {
        Term::string(&lexical)
    })
    .into())
}

fn rdb2rdf_valid_iri(call: &Call) -> Result<Returned> {
    let (mut iri, if_invalid) = (
        call.required_text(0, "value")?.to_owned(),
        if call.flag(2) {
            IfInvalid::Repair
        } else {
            IfInvalid::Fail
        },
    );
    complete_iri(call.text(1), if_invalid, &mut iri, 0).map(|()| iri.into())
}

fn rdb2rdf_valid_literal(call: &Call) -> Result<Returned> {
    let lexical = call.required_text(0, "value")?;
    check_literal(lexical, call.required_text(1, "datatype")?).map(|()| lexical.to_owned().into())
}

fn rdb2rdf_template_value(call: &Call) -> Result<Returned> {
    let column = Column::of_type(call.argument_type(4), -1);
    let (template, position) = (
        call.required_text(1, "template")?,
        call.required(2, "position")?.integer() as usize,
    );
    let encoding = call
        .text(3)
        .filter(|name| !name.is_empty())
        .map(|name| choose("encoding", name, &encoding::NAMES))
        .transpose()?;
    let pieces = cut::pieces_of_pattern(template);
    let input = call.text(0).and_then(|iri| {
        let text = *cut::only_cut(&pieces, iri)?.get(position)?;
        cut::read_value(text, encoding.as_slice(), column.kind())
    });
    Ok(Value::Input(column, input.map(Into::into)).into())
}

fn rdb2rdf_matches(call: &Call) -> Result<Returned> {
    let texts = [
        call.required_text(0, "value")?,
        call.required_text(1, "pattern")?,
        call.required_text(2, "flags")?,
    ];
    Ok(matching(&texts, |texts| {
        Ok(pattern::is_match(texts[0], texts[1], texts[2]))
    })?
    .into())
}

fn rdb2rdf_calculate(call: &Call) -> Result<Returned> {
    let operand = |index| {
        call.required(index, "operand").map(|field| {
            if let SqlValue::Double(value) = field.value() {
                value
            } else {
                f64::NAN
            }
        })
    };
    Ok(Value::Double(calculate_floats(function(call)?, operand(1)?, operand(2)?)).into())
}

fn rdb2rdf_to_double(call: &Call) -> Result<Returned> {
    Ok(Value::Double(
        call.required(0, "value")?
            .value()
            .lexical()
            .parse()
            .unwrap_or(f64::NAN),
    )
    .into())
}

fn rdb2rdf_add_term(call: &Call) -> Result<Returned> {
    let [total, next] = [term(call, 0)?, term(call, 1)?]
        .each_ref()
        .map(|term| value::Value::of(term.term()).into_number());
    Ok(total
        .zip(next)
        .and_then(|(total, next)| total.calculate(Function::Add, &next))
        .map(|sum| sum.packed())
        .unwrap_or_default()
        .into())
}

/// The two arguments in order. Their texts break a tie, so that the result does not depend on the
/// order of the rows.
fn ordered(call: &Call) -> Result<[&str; 2]> {
    let mut terms = [
        call.required_text(0, "term")?,
        call.required_text(1, "term")?,
    ];
    terms.sort_by_key(|packed| (sort_key(Unpacked::new(packed).term()), *packed));
    Ok(terms)
}

fn rdb2rdf_lesser_term(call: &Call) -> Result<Returned> {
    Ok(ordered(call)?[0].to_owned().into())
}

fn rdb2rdf_greater_term(call: &Call) -> Result<Returned> {
    Ok(ordered(call)?[1].to_owned().into())
}

fn rdb2rdf_within_path_memory(call: &Call) -> Result<Returned> {
    crate::pg::query_memory::count_path_row(call)
}
