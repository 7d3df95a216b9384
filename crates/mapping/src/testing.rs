//! A catalog without a server, for the tests of this crate and of those that build on it.

use crate::catalog::{Column, Database, Described, ForeignKey, Oracle, SqlType, Table, TableKind};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_sql::Name;
use std::rc::Rc;

pub const SCHEMA: &str = "public";

const TYPES: [(&str, u32); 8] = [
    ("bool", 16),
    ("int8", 20),
    ("int4", 23),
    ("text", 25),
    ("float8", 701),
    ("date", 1082),
    ("timestamptz", 1184),
    ("numeric", 1700),
];

/// The tables of one schema. It can describe no SQL query, and knows no function.
#[derive(Clone, Default)]
pub struct FakeDatabase {
    tables: Vec<Table>,
}

impl FakeDatabase {
    /// ```text
    /// dept (id int4 PRIMARY KEY, name text NOT NULL)                    -- 10 rows
    /// emp  (id int4 PRIMARY KEY, name text NOT NULL, age int4,
    ///       dept int4 REFERENCES dept, boss int4 REFERENCES emp)        -- 1,000 rows
    /// ```
    pub fn company() -> Self {
        let emp = ["id int4 PRIMARY KEY", "name text NOT NULL", "age int4"];
        let references = ["dept int4 REFERENCES dept", "boss int4 REFERENCES emp"];
        Self::default()
            .with_table("dept", 10, &["id int4 PRIMARY KEY", "name text NOT NULL"])
            .with_table("emp", 1000, &[&emp[..], &references[..]].concat())
    }

    /// Each column is a name, a type, and perhaps one of `PRIMARY KEY`, `NOT NULL`, `UNIQUE` and
    /// `REFERENCES table`. A column that is a key or refers to one has an index.
    pub fn with_table(mut self, name: &str, rows: u64, columns: &[&str]) -> Self {
        self.tables.push(Table {
            oid: self.tables.len() as u32 + 1,
            name: Name::new(SCHEMA, name),
            kind: TableKind::Ordinary,
            is_partition: false,
            is_in_extension: false,
            has_children: false,
            deciding_children: Vec::new(),
            has_row_security: false,
            has_row_address: true,
            estimated_rows: Some(rows),
            columns: Vec::new(),
            primary_key: Vec::new(),
            unique_keys: Vec::new(),
            indexed_columns: Vec::new(),
            foreign_keys: Vec::new(),
        });
        for definition in columns {
            self.add_column(name, definition);
        }
        self
    }

    /// Lets `change` alter a table's facts.
    pub fn altered(mut self, table: &str, change: impl FnOnce(&mut Table)) -> Self {
        change(self.table_mut(table));
        self
    }

    fn table_mut(&mut self, name: &str) -> &mut Table {
        let table = self.tables.iter_mut().find(|table| table.name.name == name);
        table.expect("the fake database has the table")
    }

    fn add_column(&mut self, table: &str, definition: &str) {
        let words: Vec<&str> = definition.split(' ').collect();
        let (name, constraint) = (words[0].to_owned(), &words[2..]);
        let sql_type = TYPES.into_iter().find(|(known, _)| *known == words[1]);
        let (type_name, type_oid) = sql_type.expect("the fake database has the type");
        if let ["REFERENCES", parent] = constraint {
            let parent = self.table_mut(parent);
            let key = ForeignKey {
                columns: vec![name.clone()],
                parent: parent.oid,
                partitions: Vec::new(),
                parent_columns: parent.primary_key.clone(),
                is_guaranteed: true,
            };
            self.table_mut(table).foreign_keys.push(key);
        }
        let table = self.table_mut(table);
        if constraint == ["PRIMARY", "KEY"] {
            table.primary_key = vec![name.clone()];
        }
        if matches!(constraint, ["PRIMARY", "KEY"] | ["UNIQUE"]) {
            table.unique_keys.push(vec![name.clone()]);
        }
        if !matches!(constraint, [] | ["NOT", "NULL"]) {
            table.indexed_columns.push(name.clone());
        }
        table.columns.push(Column {
            name,
            type_oid,
            collation: 0,
            sql_type: SqlType::built_in(type_oid, type_name),
            type_text: type_name.to_owned(),
            is_not_null: matches!(constraint, ["PRIMARY", "KEY"] | ["NOT", "NULL"]),
            is_readable: true,
        });
    }

    fn tables_where(&self, is_wanted: impl Fn(&Table) -> bool) -> Vec<Rc<Table>> {
        let wanted = self.tables.iter().filter(|table| is_wanted(table));
        wanted.cloned().map(Rc::new).collect()
    }
}

impl Database for FakeDatabase {
    fn schema_names(&self) -> Result<Vec<String>> {
        Ok(vec![SCHEMA.to_owned()])
    }

    fn table_names(&self, schema: &str) -> Result<Vec<String>> {
        let tables = self.tables_in(schema)?;
        Ok(tables.iter().map(|table| table.name.name.clone()).collect())
    }

    fn tables_in(&self, schema: &str) -> Result<Vec<Rc<Table>>> {
        Ok(self.tables_where(|table| table.name.schema == schema))
    }

    fn table_named(&self, name: &Name) -> Result<Option<Rc<Table>>> {
        Ok(self.tables_where(|table| table.name == *name).pop())
    }

    fn table(&self, oid: u32) -> Result<Option<Rc<Table>>> {
        Ok(self.tables_where(|table| table.oid == oid).pop())
    }

    fn describe(&self, _query: &str, _path: &[String]) -> Result<Described> {
        Err(Error::unsupported("the fake database describes no SQL"))
    }

    fn has_text_function(&self, _name: &Name) -> Result<bool> {
        Ok(false)
    }
}

impl Oracle for FakeDatabase {
    fn accepts(&self, _sql_type: &SqlType, _text: &str) -> Result<Option<bool>> {
        Ok(None)
    }

    fn call(&self, _function: &Name, _argument: &str) -> Result<Option<String>> {
        Ok(None)
    }
}
