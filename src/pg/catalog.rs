//! Reads the catalog into plain data, and remembers what it has been asked about.

use super::settings::Pinned;
use super::spi::{Snapshot, Statement};
use super::{analyze, owned_string, report, value};
use foldhash::{HashMap, HashSet};
use pgrx::pg_sys::{self, Oid};
use rdb2rdf_common::error::{Error, Result, SqlState};
use rdb2rdf_mapping::catalog::{Database, Described, Oracle, SqlType, Table};
use rdb2rdf_mapping::natural::TypeKind;
use rdb2rdf_sql::{Expr, Name, Select};
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Default)]
pub struct Catalog {
    ignores_rights: bool,
    tables: RefCell<HashMap<u32, Rc<Table>>>,
    types: RefCell<HashMap<(u32, u32), Rc<SqlType>>>,
    /// Relations that a query mentions or that a table's facts rest on, beside those in `tables`.
    mentioned: RefCell<HashSet<u32>>,
}

/// What the answers so far rest on.
pub struct Dependencies {
    pub relations: HashSet<u32>,
    pub has_custom_types: bool,
}

fn relations_in(schema: &str) -> Result<Vec<(i64, String)>> {
    let _snapshot = Snapshot::of_catalogs();
    Statement::prepared(
        "SELECT c.oid, relname::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
         WHERE nspname::text = $1 AND relkind IN ('r', 'p', 'f', 'v', 'm') ORDER BY relname",
    )
    .bind(schema)
    .collect(|row| (row.integer(0), row.text(1).to_owned()))
}

impl Catalog {
    /// As for a role that may read every table.
    pub fn ignoring_rights() -> Self {
        Self {
            ignores_rights: true,
            ..Self::default()
        }
    }

    /// Whether the role may not read some column of the tables so far.
    pub fn has_unreadable_columns(&self) -> bool {
        self.tables
            .borrow()
            .values()
            .flat_map(|table| &table.columns)
            .any(|column| !column.is_readable)
    }

    pub fn dependencies(&self) -> Dependencies {
        let relations = self
            .tables
            .borrow()
            .keys()
            .chain(self.mentioned.borrow().iter())
            .copied()
            .collect();
        Dependencies {
            relations,
            has_custom_types: self
                .types
                .borrow()
                .keys()
                .any(|(oid, _)| *oid >= pg_sys::FirstNormalObjectId),
        }
    }

    pub(super) fn mention(&self, relation: u32) {
        self.mentioned.borrow_mut().insert(relation);
    }

    fn read_tables(&self, oids: &[i64]) -> Result<Vec<Rc<Table>>> {
        let unread: Vec<i64> = oids
            .iter()
            .copied()
            .filter(|oid| !self.tables.borrow().contains_key(&(*oid as u32)))
            .collect();
        if !unread.is_empty() {
            let _snapshot = Snapshot::of_catalogs();
            let statement = Statement::prepared(include_str!("../../sql/queries/tables.sql"))
                .bind(&unread[..])
                .bind(self.ignores_rights);
            for parsed in statement.collect(|row| serde_json::from_str::<Table>(row.text(0)))? {
                let mut table = parsed.map_err(|cause| {
                    Error::internal(format!("could not read the catalog: {cause}"))
                })?;
                for column in &mut table.columns {
                    column.sql_type = self.sql_type(column.type_oid, column.collation);
                }
                self.mentioned.borrow_mut().extend(&table.deciding_children);
                self.tables.borrow_mut().insert(table.oid, Rc::new(table));
            }
        }
        Ok(oids
            .iter()
            .filter_map(|oid| self.tables.borrow().get(&(*oid as u32)).cloned())
            .collect())
    }

    pub(super) fn sql_type(&self, oid: u32, collation: u32) -> Rc<SqlType> {
        if let Some(known) = self.types.borrow().get(&(oid, collation)) {
            return Rc::clone(known);
        }
        // SAFETY: catalog lookups, which raise an error for a type that does not exist.
        let sql_type = unsafe {
            let base = pg_sys::getBaseType(oid.into());
            let (element, equality) = (
                pg_sys::get_element_type(base),
                (*pg_sys::lookup_type_cache(base, pg_sys::TYPECACHE_EQ_OPR as i32)).eq_opr,
            );
            let operator =
                (equality != Oid::INVALID).then(|| name_of(pg_sys::OperatorRelationId, equality));
            Rc::new(SqlType {
                oid: base.to_u32(),
                name: name_of(pg_sys::TypeRelationId, base),
                kind: if pg_sys::type_is_enum(base) {
                    TypeKind::Enum
                } else {
                    TypeKind::of(base.to_u32())
                },
                is_domain: base.to_u32() != oid,
                element: (element != Oid::INVALID)
                    .then(|| self.sql_type(element.to_u32(), collation)),
                equality: operator
                    .filter(|operator| operator.name == "=")
                    .map(|operator| operator.schema),
                own_collation: Some(collation).filter(|_| {
                    collation != 0 && collation != pg_sys::DEFAULT_COLLATION_OID.to_u32()
                }),
                is_deterministic: collation == 0
                    || pg_sys::get_collation_isdeterministic(collation.into()),
            })
        };
        self.types
            .borrow_mut()
            .insert((oid, collation), Rc::clone(&sql_type));
        sql_type
    }
}

/// The name of a type or an operator that exists.
fn name_of(catalog: Oid, oid: Oid) -> Name {
    let is_type = catalog == pg_sys::TypeRelationId;
    let cache = if is_type {
        pg_sys::SysCacheIdentifier::TYPEOID
    } else {
        pg_sys::SysCacheIdentifier::OPEROID
    } as i32;
    // SAFETY: in both catalogs the name is the second column and the schema the third. The tuple is
    // released after use.
    unsafe {
        let tuple = pg_sys::SearchSysCache1(cache, oid.into());
        assert!(!tuple.is_null(), "cache lookup failed for {oid:?}");
        let [name, schema] =
            [2, 3].map(|column| pg_sys::SysCacheGetAttr(cache, tuple, column, &mut false));
        let found = Name::new(
            owned_string(pg_sys::get_namespace_name((schema.value() as u32).into())),
            owned_string(name.cast_mut_ptr()),
        );
        pg_sys::ReleaseSysCache(tuple);
        found
    }
}

impl Database for Catalog {
    fn schema_names(&self) -> Result<Vec<String>> {
        let _snapshot = Snapshot::of_catalogs();
        Statement::prepared("SELECT nspname::text FROM pg_namespace ORDER BY 1")
            .collect(|row| row.text(0).to_owned())
    }

    fn table_names(&self, schema: &str) -> Result<Vec<String>> {
        Ok(relations_in(schema)?
            .into_iter()
            .map(|(_, name)| name)
            .collect())
    }

    fn tables_in(&self, schema: &str) -> Result<Vec<Rc<Table>>> {
        self.read_tables(
            &relations_in(schema)?
                .into_iter()
                .map(|(oid, _)| oid)
                .collect::<Vec<_>>(),
        )
    }

    fn table_named(&self, name: &Name) -> Result<Option<Rc<Table>>> {
        let table = relation_oid(name)
            .map(|oid| self.table(oid))
            .transpose()?
            .flatten();
        Ok(table.filter(|table| table.name == *name))
    }

    fn table(&self, oid: u32) -> Result<Option<Rc<Table>>> {
        Ok(self.read_tables(&[oid.into()])?.pop())
    }

    fn describe(&self, query: &str, path: &[String]) -> Result<Described> {
        super::rights::refuse_as_owner();
        report::catch(|| analyze::describe(self, query, path))
    }

    fn has_text_function(&self, name: &Name) -> Result<bool> {
        let _snapshot = Snapshot::of_catalogs();
        Statement::prepared(
            "SELECT EXISTS (SELECT FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
                            WHERE nspname::text = $1 AND proname = $2::name AND prokind = 'f' AND NOT proretset
                              AND pronargs - pronargdefaults <= 1
                              AND ARRAY[proargtypes[0], prorettype] <@ ARRAY['text', 'varchar']::regtype[]::oid[])",
        )
        .bind(name.schema.as_str())
        .bind(name.name.as_str())
        .holds()
    }
}

/// Any relation of this name, an index or a sequence too.
pub fn relation_oid(name: &Name) -> Option<u32> {
    let (schema, name) = (super::c_string(&name.schema), super::c_string(&name.name));
    // SAFETY: catalog lookups, whose arguments outlive them.
    let oid = unsafe {
        pg_sys::get_relname_relid(
            name.as_ptr(),
            pg_sys::get_namespace_oid(schema.as_ptr(), true),
        )
    };
    (oid != Oid::INVALID).then(|| oid.to_u32())
}

/// The schema of a relation, if that still exists.
pub fn schema_of(relation: u32) -> String {
    // SAFETY: catalog lookups, which give no name for what does not exist.
    unsafe {
        owned_string(pg_sys::get_namespace_name(pg_sys::get_rel_namespace(
            relation.into(),
        )))
    }
}

pub struct ParsedType {
    pub oid: u32,
    pub modifier: i32,
    /// With its schema, unless that is `pg_catalog`.
    pub text: String,
}

/// Reads a type's name as SQL does. Raises PostgreSQL's error if there is no such type.
pub fn parse_type(text: &str) -> Result<ParsedType> {
    let (mut oid, mut modifier) = (Oid::INVALID, -1);
    // SAFETY: the text outlives the call, and with no place for a soft error it raises one.
    unsafe {
        #[cfg(feature = "pg15")]
        pg_sys::parseTypeString(
            super::c_string(text).as_ptr(),
            &mut oid,
            &mut modifier,
            false,
        );
        #[cfg(not(feature = "pg15"))]
        pg_sys::parseTypeString(
            super::c_string(text).as_ptr(),
            &mut oid,
            &mut modifier,
            std::ptr::null_mut(),
        );
        if pg_sys::get_typtype(oid) as u8 == pg_sys::TYPTYPE_PSEUDO {
            return Err(Error::bad_argument(format!(
                "no column can have the type {text}"
            )));
        }
        let _pinned = Pinned::internal();
        Ok(ParsedType {
            oid: oid.to_u32(),
            modifier,
            text: owned_string(pg_sys::format_type_with_typemod(oid, modifier)),
        })
    }
}

/// The function of this name that takes `text`, on the current search path.
pub fn function_of_text(name: &str) -> Result<Name> {
    let signature = if name.ends_with(')') {
        name.to_owned()
    } else {
        format!("{name}(pg_catalog.text)")
    };
    let function = Expr::text(signature)
        .cast(rdb2rdf_sql::TypeName::built_in("regprocedure"))
        .cast(rdb2rdf_sql::TypeName::built_in("oid"));
    let oid = Statement::generated(&Select::new([function], []))
        .first(|row| row.integer(0) as u32)?
        .unwrap_or_default();
    // SAFETY: catalog lookups, for a function that has just been found.
    Ok(unsafe {
        Name::new(
            owned_string(pg_sys::get_namespace_name(pg_sys::get_func_namespace(
                oid.into(),
            ))),
            owned_string(pg_sys::get_func_name(oid.into())),
        )
    })
}

pub struct Backend;

impl Oracle for Backend {
    fn accepts(&self, sql_type: &SqlType, text: &str) -> Result<Option<bool>> {
        let attempt = || {
            let _pinned = Pinned::portable();
            Ok(value::normalized(sql_type.oid, -1, text))
        };
        // Some types, such as `record`, have no input at all.
        let outcome = report::can_catch().then(|| report::catch(attempt));
        Ok(outcome
            .filter(|outcome| {
                !outcome
                    .as_ref()
                    .is_err_and(|error| error.state == SqlState::UNSUPPORTED)
            })
            .map(|outcome| outcome.is_ok()))
    }

    fn call(&self, function: &Name, argument: &str) -> Result<Option<String>> {
        let call = Expr::Call(function.clone(), vec![Expr::text(argument).cast_to_text()]);
        Ok(Statement::generated(&Select::new([call], []))
            .first(|row| row.field(0).map(|value| value.printed()))?
            .flatten())
    }
}
