//! JSON-LD in expanded form: an array of nodes, which can be read back as a stream.
//! <https://www.w3.org/TR/json-ld11/#expanded-document-form>

use super::{Grouping, GroupingWriter, Step, is_typing, write_quoted};
use crate::term::{Quad, Term};
use crate::vocab::xsd;
use rdb2rdf_common::error::Result;

#[derive(Default)]
pub struct JsonLdWriter {
    grouping: Grouping,
    /// What closes the node that is being written.
    closing: &'static str,
}

fn write_string_after(before: &str, value: &str, out: &mut String) {
    out.push_str(before);
    write_quoted(value, out);
}

impl GroupingWriter for JsonLdWriter {
    fn start(&mut self, out: &mut String) {
        out.push('[');
    }

    fn write(&mut self, quad: Quad<'_>, out: &mut String) -> Result<()> {
        let step = self.grouping.step(quad);
        match step {
            Step::Object => out.push_str(",\n     "),
            Step::Predicate => out.push(']'),
            Step::Subject | Step::Graph | Step::First => {
                out.extend([
                    self.closing,
                    if step == Step::First { "\n  " } else { ",\n  " },
                ]);
                if let Some(graph) = quad.graph {
                    write_string_after("{\"@id\": ", &graph.column(), out);
                    out.push_str(", \"@graph\": [");
                }
                write_string_after("{\"@id\": ", &quad.subject.column(), out);
                self.closing = if quad.graph.is_some() { "]}]}" } else { "]}" };
            }
        }
        if step > Step::Object {
            let key = if is_typing(quad) {
                "@type"
            } else {
                quad.predicate
            };
            write_string_after(",\n   ", key, out);
            out.push_str(": [");
        }
        if is_typing(quad) {
            write_quoted(&quad.object.column(), out);
            return Ok(());
        }
        let opening = if quad.object.is_literal() {
            "{\"@value\": "
        } else {
            "{\"@id\": "
        };
        write_string_after(opening, &quad.object.column(), out);
        match quad.object {
            Term::Tagged(_, language) => write_string_after(", \"@language\": ", language, out),
            Term::Typed(_, datatype) if datatype != xsd::STRING.as_str() => {
                write_string_after(", \"@type\": ", datatype, out)
            }
            _ => {}
        }
        out.push('}');
        Ok(())
    }

    fn finish(&mut self, out: &mut String) -> Result<()> {
        out.extend([self.closing, "\n]\n"]);
        Ok(())
    }
}
