//! Random tables, mappings and stored triples. Values come from small pools, so that they meet
//! often.

use super::dice::Dice;
use super::terms::Kind;
use rdb2rdf_tests::graph::with_prefixes;
use rdb2rdf_tests::text;

#[derive(Clone, Copy)]
struct Column {
    name: &'static str,
    sql_type: &'static str,
    values: &'static [&'static str],
    properties: &'static [&'static str],
}

const fn column(
    name: &'static str,
    sql_type: &'static str,
    values: &'static [&'static str],
    properties: &'static [&'static str],
) -> Column {
    Column {
        name,
        sql_type,
        values,
        properties,
    }
}

const IDS: [Column; 3] = [
    column("id", "int", &["1", "2", "3", "4", "-1"], &[":size", ":any"]),
    column("id", "bigint", &["1", "2", "3", "5000000000"], &[":total"]),
    column(
        "id",
        "text",
        &["1", "2", "01", "1-2", "a b", "é"],
        &[":name", ":any"],
    ),
];
const PARTS: [Column; 2] = [
    column("part", "int", &["1", "2", "3"], &[":size"]),
    column("part", "text", &["2", "3", "2-3"], &[":code"]),
];

/// Fractions are exact in binary, so that no sum depends on the order of its terms.
const ATTRIBUTES: [Column; 8] = [
    column(
        "size",
        "int",
        &["0", "1", "2", "3", "-1", "2147483647"],
        &[":size", ":total", ":price", ":any"],
    ),
    column(
        "total",
        "bigint",
        &["1", "2", "10", "5000000000"],
        &[":total", ":size"],
    ),
    column(
        "price",
        "numeric",
        &["1.5", "1.50", "2", "-0.25", "0"],
        &[":price", ":weight", ":any"],
    ),
    column(
        "weight",
        "float8",
        &["1.5", "2", "-0.25", "1000"],
        &[":weight", ":price", ":any"],
    ),
    column(
        "name",
        "text",
        &["a", "ab", "B", "1", "", "é", "a%", "it's"],
        &[":name", ":code", ":label", ":any"],
    ),
    column("code", "char(2)", &["a", "ab", "B"], &[":code", ":name"]),
    column(
        "flag",
        "boolean",
        &["true", "false"],
        &[":flag", ":flag", ":any"],
    ),
    column(
        "day",
        "date",
        &["2020-01-01", "2020-02-29", "1999-12-31"],
        &[":day", ":day", ":any"],
    ),
];
const CLASSES: [&str; 4] = [":A", ":B", ":C", ":D"];
pub const LINKS: [&str; 2] = [":link", ":knows"];
pub const GRAPHS: [&str; 2] = [":g1", ":g2"];

struct Table {
    name: String,
    /// `id` and `part` come first.
    columns: Vec<Column>,
    /// How many of the first columns are the primary key.
    key: usize,
    /// An earlier table, whose `id` and `part` are in `parent_id` and `parent_part`.
    parent: Option<usize>,
    rows: Vec<Vec<String>>,
}

impl Table {
    fn random(dice: &Dice, earlier: &[Self]) -> Self {
        let mut columns = vec![dice.pick(&IDS), dice.pick(&PARTS)];
        columns.extend(ATTRIBUTES.iter().filter(|_| dice.percent(40)));
        let (key, parent) = (dice.pick(&[0, 1, 1, 2]), dice.among(0..earlier.len()));
        let mut rows: Vec<Vec<String>> = Vec::new();
        for _ in 0..3 + dice.below(6) {
            let value = |(position, column): (usize, &Column)| {
                if position >= key && dice.percent(20) {
                    "NULL".to_owned()
                } else {
                    quoted(dice.pick(column.values))
                }
            };
            let mut row: Vec<String> = columns.iter().enumerate().map(value).collect();
            if let Some(parent) = parent {
                let target = dice.pick(&earlier[parent].rows);
                row.extend(
                    target[..2]
                        .iter()
                        .map(|value| if dice.percent(15) { "NULL" } else { value }.to_owned()),
                );
            }
            if key == 0 && dice.percent(30) {
                rows.push(row.clone());
            }
            if key == 0 || rows.iter().all(|other| other[..key] != row[..key]) {
                rows.push(row);
            }
        }
        Self {
            name: format!("t{}", earlier.len()),
            columns,
            key,
            parent,
            rows,
        }
    }

    fn sql(&self, tables: &[Self]) -> String {
        let mut parts: Vec<String> = self
            .columns
            .iter()
            .map(|column| format!("{} {}", column.name, column.sql_type))
            .collect();
        if let Some(parent) = self.parent.map(|parent| &tables[parent]) {
            parts.extend(
                parent.columns[..2]
                    .iter()
                    .map(|key| format!("parent_{} {}", key.name, key.sql_type)),
            );
            if parent.key > 0 {
                let columns = ["parent_id", "parent_part"][..parent.key].join(", ");
                parts.push(format!(
                    "FOREIGN KEY ({columns}) REFERENCES {}",
                    parent.name
                ));
            }
        }
        if self.key > 0 {
            parts.push(format!(
                "PRIMARY KEY ({})",
                ["id", "part"][..self.key].join(", ")
            ));
        }
        let rows: Vec<String> = self
            .rows
            .iter()
            .map(|row| format!("({})", row.join(", ")))
            .collect();
        format!(
            "CREATE TABLE {0} ({1});\nINSERT INTO {0} VALUES {2};\n",
            self.name,
            parts.join(", "),
            rows.join(", ")
        )
    }

    fn triples_map(&self, dice: &Dice, name: &str, tables: &[Self]) -> String {
        let source = match dice.below(8) {
            0 => format!(
                "rr:sqlQuery 'SELECT * FROM {} WHERE part::text <> $$3$$'",
                self.name
            ),
            _ => format!("rr:tableName '{}'", self.name),
        };
        let graph = |chance| {
            let choices = [
                "; rr:graph :g1",
                "; rr:graph :g2",
                "; rr:graph :g1, rr:defaultGraph",
                "; rr:graphMap [ rr:template 'http://e/g{part}' ]",
            ];
            dice.maybe(chance, dice.pick(&choices))
        };
        let mut objects: Vec<(&str, String)> = Vec::new();
        for column in self.columns.iter().filter(|_| dice.percent(75)) {
            let property = dice.pick(column.properties);
            let language = if property == ":label" {
                dice.pick(&["; rr:language 'en'", "; rr:language 'de'"])
            } else {
                ""
            };
            objects.push((property, format!("rr:column '{}'{language}", column.name)));
        }
        let extras = [
            (
                dice.pick(&LINKS),
                "rr:template 'http://e/item/{part}'".to_owned(),
            ),
            (dice.pick(&LINKS), node_map(dice)),
            (
                ":name",
                "rr:template '{id}-{part}'; rr:termType rr:Literal".to_owned(),
            ),
            (
                ":label",
                "rr:template 'a{part}'; rr:language 'en'; rr:termType rr:Literal".to_owned(),
            ),
            (
                ":any",
                format!("rr:constant {}", dice.pick(Kind::Any.constants())),
            ),
        ];
        objects.extend(extras.into_iter().filter(|_| dice.percent(25)));
        if let Some(parent) = self.parent.map(|parent| &tables[parent]) {
            let join = |key: &&str| {
                format!("; rr:joinCondition [ rr:child 'parent_{key}'; rr:parent '{key}' ]")
            };
            let whole_key = if dice.percent(80) {
                parent.key.max(1)
            } else {
                1
            };
            let joins: String = ["id", "part"][..whole_key].iter().map(join).collect();
            objects.push((
                dice.pick(&LINKS),
                format!("rr:parentTriplesMap :{}{joins}", parent.name),
            ));
        }
        let mut lines = vec![
            format!(":{name} rr:logicalTable [ {source} ]"),
            format!(
                "rr:subjectMap [ {}; rr:class {}{} ]",
                node_map(dice),
                dice.pick(&CLASSES),
                graph(20)
            ),
        ];
        lines.extend(objects.iter().map(|(property, object)| {
            format!(
                "rr:predicateObjectMap [ rr:predicate {property}; rr:objectMap [ {object} ]{} ]",
                graph(10)
            )
        }));
        lines.join(";\n  ") + " .\n"
    }
}

fn quoted(value: &str) -> String {
    format!("'{}'", value.replace('\'', "''"))
}

fn node_map(dice: &Dice) -> String {
    let template = dice.pick(&[
        "{id}",
        "{id}",
        "{id}",
        "{id}-{part}",
        "{id}-{part}",
        "{id}{part}",
        "{id}/{part}",
    ]);
    match dice.below(8) {
        0 => format!("rr:template 'b{template}'; rr:termType rr:BlankNode"),
        1 => format!("rr:template 'http://e/other/{template}'"),
        _ => format!("rr:template 'http://e/item/{template}'"),
    }
}

fn stored_triple(dice: &Dice) -> String {
    let node = || {
        if dice.percent(10) {
            "_:stored"
        } else {
            dice.pick(Kind::Node.constants())
        }
    };
    let attribute = dice.pick(&[
        ":size", ":total", ":price", ":weight", ":name", ":label", ":flag", ":day", ":any",
    ]);
    match dice.below(5) {
        0 => format!("{} a {} .\n", node(), dice.pick(&CLASSES)),
        1 | 2 => format!("{} {} {} .\n", node(), dice.pick(&LINKS), node()),
        _ => format!(
            "{} {attribute} {} .\n",
            node(),
            dice.pick(Kind::of_property(attribute).constants())
        ),
    }
}

/// No property gets objects of another kind by entailment.
fn schema_triple(dice: &Dice) -> String {
    let (one, other) = dice.pick(&[
        (":link", ":knows"),
        (":knows", ":link"),
        (":size", ":total"),
        (":code", ":name"),
    ]);
    match dice.below(8) {
        0..=2 => format!(
            "{} rdfs:subClassOf {} .\n",
            dice.pick(&CLASSES),
            dice.pick(&CLASSES)
        ),
        3 => format!(
            "{} owl:equivalentClass {} .\n",
            dice.pick(&CLASSES),
            dice.pick(&CLASSES)
        ),
        4 => format!(
            "{one} {} {other} .\n",
            dice.pick(&["rdfs:subPropertyOf", "owl:equivalentProperty"])
        ),
        5 => format!(
            "{one} rdfs:subPropertyOf {} .\n",
            dice.pick(&[other, ":any"])
        ),
        6 => format!("{one} rdfs:domain {} .\n", dice.pick(&CLASSES)),
        _ => format!(
            "{} rdfs:range {} .\n",
            dice.pick(&[one, ":any"]),
            dice.pick(&CLASSES)
        ),
    }
}

/// A script that builds a world in a database with the extension.
pub fn setup(dice: &Dice) -> String {
    let mut tables = Vec::new();
    for _ in 0..2 + dice.below(2) {
        tables.push(Table::random(dice, &tables));
    }
    let mut script: String = tables.iter().map(|table| table.sql(&tables)).collect();
    let mut mapping = with_prefixes("@prefix rr: <http://www.w3.org/ns/r2rml#> .\n");
    for table in &tables {
        mapping += &table.triples_map(dice, &table.name, &tables);
        if dice.percent(25) {
            mapping += &table.triples_map(dice, &format!("{}again", table.name), &tables);
        }
    }
    script += &format!("SELECT rdf_map('random', $turtle${mapping}$turtle$::text);\n");
    if dice.percent(25) {
        let graph = dice.maybe(30, ", graph => 'http://e/g2'");
        script += &format!("SELECT rdf_map_schema('public', 'http://e/'{graph});\n");
    }
    // Some worlds are purely live, as the compiler can then leave the store out.
    if dice.percent(80) {
        for (graph, most) in [("default", 14), ("http://e/g1", 6), ("http://e/g2", 3)] {
            let mut turtle = with_prefixes("\n");
            turtle.extend((0..dice.below(most)).map(|_| stored_triple(dice)));
            turtle.extend((0..dice.below(most / 2 + 1)).map(|_| schema_triple(dice)));
            script += &format!(
                "SELECT rdf_load($turtle${turtle}$turtle$::text, 'turtle', {});\n",
                text(graph)
            );
        }
        script += &format!(
            "SELECT rdf_load(coalesce(string_agg(line, E'\\n'), ''), 'nquads') FROM rdf_export('nquads') line \
             WHERE strpos(line, '_:') = 0 AND md5(line) < '{}';\n",
            dice.below(4)
        );
    }
    script + dice.maybe(50, "ANALYZE;\n")
}
