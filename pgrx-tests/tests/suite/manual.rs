//! The examples that the project ships.

use rdb2rdf_tests::{Database, Server, project_file, read};

#[test]
fn the_demo_runs() {
    let mut db = Database::bare(Server::shared(), "");
    db.run_script(&project_file("examples/demo.sql"));
    assert_eq!((db.count("kb.person"), db.count("rdf_triples WHERE object = 'Robert'")), (2, 1));
}

/// Each page's `sql` blocks run in order, in a database of their own. A `mermaid` block shows what the block before it gave.
#[test]
fn the_manuals_sql_runs() {
    let pages = std::fs::read_dir(project_file("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.chain([project_file("README.md")]) {
        let (mut db, mut output) = (Database::bare(Server::shared(), ""), String::new());
        let text = read(&page);
        if !text.contains("```sql\nCREATE EXTENSION") {
            db.run("CREATE EXTENSION rdb2rdf");
        }
        for (language, block) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            match language {
                "sql" => output = db.value(block),
                "mermaid" => assert_eq!(output, block, "{}", page.display()),
                _ => {}
            }
        }
    }
}
