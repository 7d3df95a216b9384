//! The manual and the examples that the project ships.

use rdb2rdf_tests::{Database, Server, project_file, read};
use std::path::PathBuf;

fn pages() -> Vec<PathBuf> {
    let pages = std::fs::read_dir(project_file("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    pages
        .filter(|page| page.extension().is_some_and(|end| end == "md"))
        .chain([project_file("README.md")])
        .collect()
}

/// The language and the content of each fenced block.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
}

#[test]
fn the_demo_runs() {
    let mut db = Database::bare(Server::shared(), "");
    db.run_script(&project_file("examples/demo.sql"));
    assert_eq!(
        (
            db.count("kb.person"),
            db.count("rdf_triples WHERE object = 'Robert'")
        ),
        (2, 1)
    );
}

/// Each page's `sql` blocks run in order, in a database of their own. An `output` or `mermaid`
/// block shows what the last statement before it gave, as `psql --no-align --tuples-only` prints
/// it.
#[test]
fn the_manuals_sql_runs() {
    for page in pages() {
        let (text, mut output) = (read(&page), String::new());
        let creates_extension = text.contains("```sql\nCREATE EXTENSION");
        let mut db = if creates_extension {
            Database::bare(Server::shared(), "")
        } else {
            Database::default()
        };
        for (language, block) in blocks(&text) {
            match language {
                "sql" => output = db.value(block),
                "output" | "mermaid" => {
                    assert_eq!(output.trim_end(), block.trim_end(), "{}", page.display())
                }
                _ => {}
            }
        }
    }
}

#[test]
fn the_reference_has_each_function_as_it_is_declared() {
    let page = read(project_file("docs/functions.md"));
    let entries = blocks(&page).flat_map(|(_, block)| block.split("\n\n"));
    let mut documented: Vec<String> = entries
        .map(|entry| {
            entry
                .trim_end()
                .rsplit_once('\n')
                .expect("a signature, and then a line about it")
                .0
        })
        .map(|signature| signature.split_whitespace().collect::<Vec<_>>().join(" "))
        .flat_map(|signature| {
            ["text", "bytea"].map(|overload| signature.replace("text | bytea", overload))
        })
        .collect();
    documented.sort();
    documented.dedup();
    let declared = Database::default().sorted(
        r"SELECT format('%s(%s) → %s', proname, replace(replace(arguments, 'DEFAULT', '='), 'CURRENT_SCHEMA', 'current_schema'),
                        pg_get_function_result(oid))
          FROM pg_proc, regexp_replace(pg_get_function_arguments(oid), '::[a-z]+(\[\])?', '', 'g') arguments
          WHERE pronamespace = 'public'::regnamespace",
    );
    assert_eq!(documented, declared);
}

#[test]
fn the_reference_has_each_view_and_setting() {
    let (page, mut db) = (read(project_file("docs/functions.md")), Database::default());
    let views = db.sorted(
        "SELECT format('| `%s` | `%s` |', table_name, string_agg(column_name, ', ' ORDER BY ordinal_position))
         FROM information_schema.columns WHERE table_schema = 'public' GROUP BY table_name",
    );
    db.run("LOAD 'rdb2rdf'");
    let settings = db.sorted(
        "SELECT format('| `%s` | `%s` |', name, current_setting(name)) FROM pg_settings WHERE name LIKE 'rdb2rdf.%'",
    );
    for (start, declared) in [("| `rdf_", views), ("| `rdb2rdf.", settings)] {
        let rows = page.lines().filter(|line| line.starts_with(start));
        let mut documented: Vec<String> = rows
            .map(|row| row.split_inclusive('|').take(3).collect())
            .collect();
        documented.sort();
        assert_eq!(documented, declared);
    }
}

/// As GitHub makes it from a heading.
fn anchor(heading: &str) -> String {
    let words = heading
        .trim_start_matches('#')
        .trim()
        .to_lowercase()
        .replace(' ', "-");
    words
        .chars()
        .filter(|character| character.is_alphanumeric() || "-_".contains(*character))
        .collect()
}

#[test]
fn the_manuals_links_lead_somewhere() {
    let mut broken = Vec::new();
    for page in pages() {
        let text = read(&page);
        let links = text
            .split("](")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let has_section = || {
                read(&target)
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == section)
            };
            if !target.exists() || !(section.is_empty() || has_section()) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
