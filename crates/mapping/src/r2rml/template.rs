//! String templates. <https://www.w3.org/TR/r2rml/#from-template>

use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_common::limits;

#[derive(Debug, PartialEq, Eq)]
pub enum Segment {
    Text(String),
    Column(String),
}

pub fn parse(template: &str) -> Result<Vec<Segment>> {
    let fault = |what: &str| {
        Error::bad_argument(what).with_hint(concat!(
            "Put each column in one pair of braces. ",
            r#"In Turtle, a plain brace is "\\{" and a backslash is "\\\\"."#
        ))
    };
    let mut segments = Vec::new();
    let mut current = String::new();
    let mut in_braces = false;
    let mut characters = template.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => current.push(
                characters
                    .next()
                    .filter(|next| "{}\\".contains(*next))
                    .ok_or_else(|| fault("a backslash escapes nothing"))?,
            ),
            '{' if in_braces => return Err(fault("braces are nested")),
            '}' if !in_braces => return Err(fault("a closing brace has no opening one")),
            '}' if current.is_empty() => return Err(fault("a pair of braces is empty")),
            '{' | '}' => {
                let text = std::mem::take(&mut current);
                segments.push(if in_braces {
                    Segment::Column(text)
                } else {
                    Segment::Text(text)
                });
                in_braces = !in_braces;
            }
            other => current.push(other),
        }
    }
    if in_braces {
        return Err(fault("an opening brace is not closed"));
    }
    if segments.len() > 2 * limits::TEMPLATE_VALUES {
        return Err(Error::limit(format!(
            "the template has more than {} columns",
            limits::TEMPLATE_VALUES
        )));
    }
    segments.push(Segment::Text(current));
    Ok(segments)
}

pub fn escape(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('{', "\\{")
        .replace('}', "\\}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn malformed_templates_are_refused() {
        for template in ["{a", "a}", "{}", "{a{b}}", r"a\b", "a\\"] {
            assert!(parse(template).is_err(), "{template}");
        }
    }

    proptest! {
        #![proptest_config(rdb2rdf_common::seeded(1000))]

        #[test]
        fn escaped_text_reads_back(text in r"[a{}\\é]{0,6}", column in r#"[a{}\\"]{1,6}"#) {
            let template = format!("{}{{{}}}", escape(&text), escape(&column));
            prop_assert_eq!(parse(&template).unwrap(), [Segment::Text(text), Segment::Column(column), Segment::Text(String::new())]);
        }
    }
}
