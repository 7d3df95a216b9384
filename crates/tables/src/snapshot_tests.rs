//! Follows one small graph through each stage, and through a second run.
//!
//! ```turtle
//! :ann a :Person ; :name "Ann" ; :nick "A", "Annie" ; :knows :bob .
//! :bob a :Person ; :name "Bob" ; :age 41 .
//! ```

use crate::arguments::Arguments;
use crate::census::counts::{CensusCounts, Counted, Iris};
use crate::census::things::Things;
use crate::census::values::ValueCounter;
use crate::census::{Census, ValueCensus, ValueKey};
use crate::custom_types::{self, CustomType, CustomTypes};
use crate::difference::obstacles::{self, LockCapacity};
use crate::difference::rows::{RowOptions, RowSql};
use crate::difference::{Difference, TargetSchema};
use crate::existing::{Existing, ExistingTable, Remembered};
use crate::wanted::Layout;
use crate::wanted::class_tables::ClassLayout;
use crate::wanted::class_tables::later_run::moves_rows;
use crate::wanted::plan::{Plan, TablePlan};
use crate::wanted::statements::StatementsLayout;
use crate::{datatypes, diagram, languages};
use insta::assert_snapshot;
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::catalog::Database;
use rdb2rdf_mapping::testing::{FakeDatabase, SCHEMA};
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::xsd;
use rdb2rdf_reason::schema::Schema;
use rdb2rdf_reason::vocabulary::Vocabulary;
use rdb2rdf_sql::Sql;

const PERSON: TermId = 100;
const NAME: TermId = 104;
const NICK: TermId = 108;
const AGE: TermId = 112;
const KNOWS: TermId = 116;

fn count_graph() -> CensusCounts {
    let arguments = Arguments::default();
    let mut counter = ValueCounter::new(&arguments, Default::default(), 1, |_| {});
    let forty_one = Term::Typed("41", xsd::INTEGER.as_str());
    let ann = [(NAME, "Ann"), (NICK, "A"), (NICK, "Annie")];
    let ann = ann.map(|(property, text)| (property, Term::string(text)));
    let bob = [(NAME, Term::string("Bob")), (AGE, forty_one)];
    for (id, uri, literals) in [(1, "http://e/ann", &ann[..]), (2, "http://e/bob", &bob[..])] {
        counter.start_thing(id, 0, uri.to_owned());
        for &(property, literal) in literals {
            let (datatype, text) = datatypes::convert(literal);
            counter.add_value(property, literal, datatype, text);
        }
    }
    let things = Things {
        all: Vec::new(),
        profiles: vec![vec![PERSON]],
    };
    let schema = Schema::new(Vocabulary::from_ids([4, 8, 12, 16, 20, 24, 28]));
    let mut counts = CensusCounts::of_values(&things, &counter.finish(), &schema).unwrap();
    counts.add(Counted::Link([PERSON, KNOWS, PERSON]), 1);
    counts
}

fn first_census() -> Census {
    let names = [
        (PERSON, "Person"),
        (NAME, "name"),
        (NICK, "nick"),
        (AGE, "age"),
        (KNOWS, "knows"),
    ];
    let iris = Iris::from_iter(names.map(|(id, name)| (id, format!("http://e/{name}"))));
    count_graph().to_census(&iris).unwrap()
}

fn value_key(property: &str, datatype: &str) -> ValueKey {
    ValueKey {
        property: format!("http://e/{property}"),
        datatype: datatype.to_owned(),
    }
}

/// Someone has a second name and an email, an age passes `bigint`, nobody knows anybody, and the
/// class has a comment.
fn second_census() -> Census {
    let mut census = first_census();
    let values = &mut census.classes.get_mut("http://e/Person").unwrap().values;
    values
        .get_mut(&value_key("name", "string"))
        .unwrap()
        .is_multiple = true;
    values
        .get_mut(&value_key("age", "int"))
        .unwrap()
        .needs_numeric = true;
    values.insert(value_key("email", "string"), ValueCensus::default());
    census.links.clear();
    census
        .comments
        .insert("http://e/Person".to_owned(), "A human.".to_owned());
    census
}

fn plan(census: &Census, existing: &Existing) -> Plan {
    let custom_types = &CustomTypes::new();
    ClassLayout {
        census,
        custom_types,
    }
    .plan(existing)
    .unwrap()
}

/// `others` are the names of the user's own relations.
fn compare(existing: &mut Existing, wanted: &mut Plan, others: &[&str]) -> Result<Difference> {
    let mut relations: Vec<String> = others.iter().map(|name| name.to_string()).collect();
    for table in &existing.remembered.plan.tables {
        relations.push(table.name.clone());
        relations.extend(table.indexes.iter().filter_map(|index| index.name.clone()));
    }
    let schema = TargetSchema {
        name: SCHEMA,
        exists: !relations.is_empty(),
        relations: relations.into_iter().collect(),
    };
    Difference::between(schema, existing, wanted)
}

/// The tables as the first run makes them.
fn first_database() -> FakeDatabase {
    let person = [
        "person_id int8 PRIMARY KEY",
        "uri text UNIQUE",
        "age int8",
        "name text",
    ];
    let nick = ["person_id int8 REFERENCES person", "nick text NOT NULL"];
    let knows = [
        "person_id1 int8 REFERENCES person",
        "person_id2 int8 REFERENCES person",
    ];
    FakeDatabase::default()
        .with_table("person", 2, &person)
        .with_table("person_nick_string", 2, &nick)
        .with_table("person_knows_person", 1, &knows)
        .with_table("labels", 5, &["uri text", "dblabel text"])
        .with_table("uris", 2, &["uri text", "class text", "id int8"])
}

/// What the second run finds, if the first run's tables now look as they do in `database`.
fn find_existing(database: &FakeDatabase) -> Existing {
    let mut plan = plan(&first_census(), &Existing::default());
    compare(&mut Existing::default(), &mut plan, &[]).unwrap();
    let mut marked = Vec::new();
    for table in database.tables_in(SCHEMA).unwrap() {
        let mut table = (*table).clone();
        for column in &mut table.columns {
            column.type_text = column.type_text.replace("int8", "bigint");
        }
        marked.push(ExistingTable {
            deferrable_keys: Default::default(),
            used_slots: table.columns.len(),
            is_owned: true,
            primary_key: Some(format!("{}_pkey", table.name.name)),
            table: table.into(),
        });
    }
    Existing::new(
        Remembered {
            plan,
            ..Remembered::default()
        },
        marked,
    )
}

fn with_added_column(table: &str, name: &str) -> FakeDatabase {
    first_database().altered(table, |table| {
        let mut column = table.columns[0].clone();
        column.name = name.to_owned();
        table.columns.push(column);
    })
}

fn show_plan(plan: &Plan) -> String {
    let mut lines = Vec::new();
    for table in &plan.tables {
        lines.push(format!("{}: {:?}", table.name, table.key));
        for column in &table.columns {
            let required = if column.is_required { " NOT NULL" } else { "" };
            lines.push(format!("    {} {}{required}", column.name, column.sql_type));
        }
        for index in &table.indexes {
            let columns = index.columns.iter().filter_map(|key| table.column(key));
            let names: Vec<&str> = columns.map(|column| column.name.as_str()).collect();
            lines.push(format!("    {:?} ({})", index.kind, names.join(", ")));
        }
    }
    lines.join("\n")
}

fn show_difference(difference: &Difference) -> String {
    let mut lines = Vec::new();
    for change in &difference.changes {
        let line = format!("-- {} {} {}", change.action, change.relation, change.detail);
        lines.push(line.trim_end().to_owned());
    }
    lines.extend(difference.before_rows.iter().map(Sql::readable));
    lines.push("-- The rows are written here.".to_owned());
    lines.extend(difference.after_rows.iter().map(Sql::readable));
    lines.join("\n")
}

fn find_table<'p>(plan: &'p Plan, name: &str) -> &'p TablePlan {
    plan.tables.iter().find(|table| table.name == name).unwrap()
}

#[test]
fn census() {
    assert_snapshot!(format!("{:#?}", first_census()));
}

#[test]
fn counts_as_they_are_stored() {
    assert_snapshot!(serde_json::to_string(&count_graph()).unwrap());
}

#[test]
fn class_layout() {
    assert_snapshot!(show_plan(&plan(&first_census(), &Existing::default())));
}

#[test]
fn statements_layout() {
    let plan = StatementsLayout::default().plan(&Existing::default());
    assert_snapshot!(show_plan(&plan.unwrap()));
}

#[test]
fn first_run() {
    let mut wanted = plan(&first_census(), &Existing::default());
    let difference = compare(&mut Existing::default(), &mut wanted, &[]).unwrap();
    assert_snapshot!(show_difference(&difference));
}

#[test]
fn second_run() {
    let mut existing = find_existing(&first_database());
    let mut wanted = plan(&second_census(), &existing);
    assert!(moves_rows(&existing.remembered.plan, &wanted));
    let difference = compare(&mut existing, &mut wanted, &[]).unwrap();
    assert_snapshot!(show_difference(&difference));
}

#[test]
fn the_same_census_changes_nothing() {
    let mut existing = find_existing(&first_database());
    let mut wanted = plan(&first_census(), &existing);
    assert!(!moves_rows(&existing.remembered.plan, &wanted));
    let difference = compare(&mut existing, &mut wanted, &[]).unwrap();
    assert_eq!(
        show_difference(&difference),
        "-- The rows are written here."
    );
}

#[test]
fn row_statements() {
    let existing = find_existing(&first_database());
    let wanted = plan(&second_census(), &existing);
    let sql_for =
        |name, options| RowSql::new(SCHEMA, &existing, find_table(&wanted, name), options);
    let whole = RowOptions::default();
    let partial = RowOptions {
        is_partial: true,
        ..whole
    };
    let dry = RowOptions {
        is_dry: true,
        ..whole
    };

    let person = sql_for("person", whole);
    let mut lines = vec!["-- A class table".to_owned()];
    lines.extend(person.deletes().iter().map(Sql::readable));
    lines.extend(person.updates().iter().map(Sql::readable));
    lines.push(person.insert().readable());
    lines.push("-- A dry run, in which the column email is yet to come".to_owned());
    lines.push(sql_for("person", dry).rows_to_update().readable());
    lines.push("-- A new side table".to_owned());
    lines.push(sql_for("person_name_string", whole).insert().readable());
    lines.push("-- A side table, in a run that has read only some things".to_owned());
    let nick = sql_for("person_nick_string", partial);
    lines.extend(nick.deletes().iter().map(Sql::readable));
    lines.push(nick.insert().readable());
    assert_snapshot!(lines.join("\n\n"));
}

#[test]
fn mermaid_diagram() {
    let generated = find_existing(&first_database()).remembered.plan;
    assert_snapshot!(diagram::draw(SCHEMA, &generated, &first_database()).unwrap());
}

#[test]
fn errors() {
    let second_run = |database: FakeDatabase, others: &[&str]| {
        let mut existing = find_existing(&database);
        obstacles::check_renamings(&existing)?;
        let mut wanted = plan(&second_census(), &existing);
        compare(&mut existing, &mut wanted, others).map(drop)
    };
    let renamed_table = first_database().altered("person", |table| table.name.name.push('s'));
    let renamed_column =
        first_database().altered("person", |table| table.columns[0].name = "id".to_owned());
    let mut of_another_role = find_existing(&first_database());
    for found in of_another_role.tables.values_mut() {
        found.is_owned = false;
    }
    let first_plan = plan(&first_census(), &Existing::default());
    let few_locks = LockCapacity {
        per_session: 10,
        sessions: 2,
    };
    let int_as_text = CustomType {
        name: "int".to_owned(),
        sql_type: "text".to_owned(),
        function: None,
    };
    let outcomes = [
        obstacles::check_schema_name("pg_mine"),
        obstacles::check_ownership(&of_another_role),
        second_run(renamed_table, &[]),
        second_run(renamed_column, &[]),
        second_run(first_database(), &["person_name_string"]),
        second_run(with_added_column("person", "email"), &[]),
        second_run(with_added_column("person_knows_person", "since"), &[]),
        obstacles::check_locks(&Existing::default(), &first_plan, &few_locks),
        languages::check(&["en_GB".to_owned()]),
        custom_types::choose_name("http://e/euro", Some("Euro".to_owned())).map(drop),
        custom_types::check_namesakes(&[("http://e/count".to_owned(), int_as_text)].into()),
    ];
    let texts = outcomes.map(|outcome| {
        let error = outcome.unwrap_err();
        match &error.hint {
            Some(hint) => format!("{}\nHINT: {hint}", error.message),
            None => error.message.clone(),
        }
    });
    assert_snapshot!(texts.join("\n\n"));
}
