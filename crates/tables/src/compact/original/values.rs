//! The terms in one column. An array or an object of arrays is read by a subquery that has a row
//! for each value.

use super::{ROW, ROW_ADDRESS, RuleWriter, Terms, read_nodes};
use crate::compact::slot::{Contents, Kind, NO_LANGUAGE, Shape, Slot};
use crate::datatypes::entry_for;
use crate::wanted::plan::ColumnKey;
use rdb2rdf_mapping::catalog::SqlType;
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_mapping::source::SourceTable;
use rdb2rdf_mapping::term_map::{Output, Value};
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_rdf::xsd::Primitive;
use rdb2rdf_sql::{Expr, Relation, Select};
use std::rc::Rc;

/// The columns of such a subquery, beside the row's keys.
const VALUE: &str = "value";
const QUALIFIER: &str = "qualifier";
pub const POSITION: &str = "place";
pub const POSITION_FROM_END: &str = "place_from_end";

pub struct Values {
    pub rows: SourceTable,
    pub terms: Vec<Terms>,
}

impl RuleWriter<'_> {
    /// `None` if a column that it needs cannot be read.
    pub(super) fn read_values(
        &self,
        slot: &Slot,
        contents: &Contents,
        column: &Value,
    ) -> Option<Values> {
        let datatypes_key = ColumnKey::DatatypeOf(slot.clone());
        let needs_datatypes =
            matches!(slot.kind, Kind::Typed | Kind::Custom(_)) && contents.qualifiers.len() > 1;
        let datatypes = if needs_datatypes {
            Some(self.read_column(&datatypes_key)?.expr)
        } else {
            None
        };
        match contents.shape {
            Shape::One => Some(Values {
                rows: self.scan(),
                terms: make_terms(slot, contents, column.clone(), datatypes),
            }),
            Shape::Array => self.read_array(slot, contents, column, datatypes),
            Shape::ByLanguage => {
                let read_text = |tag: &String| {
                    let text = column
                        .expr
                        .clone()
                        .binary("->>", Expr::text(as_json_key(tag)).cast_to_text());
                    Terms::of_value(Value::new(text, SqlType::text()), as_text_output(tag))
                };
                Some(Values {
                    rows: self.scan(),
                    terms: contents.qualifiers.iter().map(read_text).collect(),
                })
            }
            Shape::ArraysByLanguage => self.read_arrays_by_language(contents, column),
        }
    }

    /// A subquery of the row's keys and these columns. Set-returning functions advance together.
    fn select_with_keys(&self, from: Relation, columns: Vec<(Expr, &str)>) -> Option<Relation> {
        let subject = self.read_column(&ColumnKey::fixed(self.subject_name()))?;
        let mut all = vec![(subject.expr, self.subject_name())];
        if self.has_parts_for_rows() {
            self.identify_row()?;
            all.push((ROW.column(ROW_ADDRESS), ROW_ADDRESS));
        }
        all.extend(columns);
        let columns = all
            .into_iter()
            .map(|(value, name)| (value, Some(name.to_owned())))
            .collect();
        Some(
            Select {
                columns,
                ..Select::new([], [from.aliased(ROW)])
            }
            .subquery(),
        )
    }

    fn read_array(
        &self,
        slot: &Slot,
        contents: &Contents,
        array: &Value,
        datatypes: Option<Expr>,
    ) -> Option<Values> {
        let mut columns = vec![(Expr::call("unnest", [array.expr.clone()]), VALUE)];
        let datatype = datatypes.is_some().then(|| ROW.column(QUALIFIER));
        columns.extend(datatypes.map(|datatypes| (Expr::call("unnest", [datatypes]), QUALIFIER)));
        if slot.list.is_some() {
            let length = Expr::call("cardinality", [array.expr.clone()]);
            columns.push((
                Expr::call("generate_series", [Expr::Integer(1), length.clone()]),
                POSITION,
            ));
            // The length itself would be read from the array again for each row.
            let downwards = [length, Expr::Integer(1), Expr::Integer(-1)];
            columns.push((Expr::call("generate_series", downwards), POSITION_FROM_END));
        }
        let element = Value::new(
            ROW.column(VALUE),
            Rc::clone(array.sql_type.element.as_ref()?),
        );
        Some(Values {
            rows: SourceTable::query(self.select_with_keys(self.scan().relation, columns)?),
            terms: make_terms(slot, contents, element, datatype),
        })
    }

    fn read_arrays_by_language(&self, contents: &Contents, object: &Value) -> Option<Values> {
        let keys = Expr::call("jsonb_object_keys", [object.expr.clone()]);
        let by_key = self.select_with_keys(
            self.scan().relation,
            vec![(object.expr.clone(), VALUE), (keys, QUALIFIER)],
        )?;
        let texts = Expr::call(
            "jsonb_array_elements_text",
            [ROW.column(VALUE).binary("->", ROW.column(QUALIFIER))],
        );
        let by_text = self.select_with_keys(
            by_key,
            vec![(texts, VALUE), (ROW.column(QUALIFIER), QUALIFIER)],
        )?;
        let read_texts = |tag: &String| {
            let is_in_language = ROW.column(QUALIFIER).equals(Expr::text(as_json_key(tag)));
            Terms::of_value(
                Value::new(ROW.column(VALUE), SqlType::text()),
                as_text_output(tag),
            )
            .only_where(is_in_language)
        };
        Some(Values {
            rows: SourceTable::query(by_text),
            terms: contents.qualifiers.iter().map(read_texts).collect(),
        })
    }
}

fn as_json_key(tag: &str) -> &str {
    if tag.is_empty() { NO_LANGUAGE } else { tag }
}

fn as_text_output(tag: &str) -> Output {
    if tag.is_empty() {
        as_typed_output(xsd::STRING.as_str())
    } else {
        Output::Tagged(tag.into())
    }
}

fn as_typed_output(datatype: &str) -> Output {
    Output::Typed {
        datatype: datatype.into(),
        is_checked: false,
    }
}

/// `datatype` tells each value's, if they differ.
fn make_terms(
    slot: &Slot,
    contents: &Contents,
    value: Value,
    datatype: Option<Expr>,
) -> Vec<Terms> {
    let qualifiers = contents.qualifiers.iter();
    match (&slot.kind, datatype) {
        (Kind::Link | Kind::EmptyList, _) => read_nodes(value, contents.has_blank_nodes),
        (Kind::Text, _) => qualifiers
            .map(|tag| Terms::of_value(value.clone(), as_text_output(tag)))
            .collect(),
        (Kind::Typed | Kind::Custom(_), datatype) => {
            let read_typed = |iri: &String| {
                let is_of_type = Expr::all(
                    datatype
                        .clone()
                        .map(|datatype| datatype.equals(Expr::text(iri))),
                );
                Terms::of_value(value.clone(), as_typed_output(iri)).only_where(is_of_type)
            };
            qualifiers.map(read_typed).collect()
        }
        _ => {
            let output = choose_output(&contents.qualifiers, value.sql_type.kind);
            vec![Terms::of_value(value, output)]
        }
    }
}

/// The values' own datatype, or one that holds them all.
fn choose_output(datatypes: &[String], kind: TypeKind) -> Output {
    let is_integer = |datatype: &String| Primitive::of(datatype) == Some(Primitive::Integer);
    match datatypes {
        [only] if only != kind.datatype() => as_typed_output(only),
        [first, ..] if datatypes.len() > 1 && datatypes.iter().all(is_integer) => {
            as_typed_output(&entry_for(first).base_iri())
        }
        _ => Output::Natural,
    }
}
