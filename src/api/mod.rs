//! The SQL functions: arguments in, rows out. `sql/install` declares them.

mod load;
mod map;
mod operators;
mod project;
mod query;
mod read;
mod rights;
mod view;

use crate::net::Access;
use crate::pg::call::Call;
use crate::pg::rights::Right;
use crate::pg::settings;
use rdb2rdf_common::error::Result;
use rdb2rdf_rdf::format::Format;
use rdb2rdf_rdf::graph_name::GraphName;

fn format_argument(call: &Call, index: usize) -> Result<Option<Format>> {
    call.text(index).map(Format::parse).transpose()
}

fn existing_graph(call: &Call, index: usize) -> Result<Option<GraphName>> {
    call.text(index).map(GraphName::existing).transpose()
}

fn target_graph(call: &Call, index: usize) -> Result<Option<GraphName>> {
    call.text(index).map(GraphName::target).transpose()
}

/// What the caller may reach outside the database.
fn access() -> Result<Access> {
    let verdict = |right: Right| {
        right.is_held().map(|is_held| {
            if is_held {
                Ok(())
            } else {
                Err(right.refusal())
            }
        })
    };
    Ok(Access {
        files: verdict(Right::ReadFiles)?,
        network: verdict(Right::Network)?,
        silence: settings::network_timeout(),
    })
}

// `make install` joins the same files. Naming them here lets `cargo pgrx install` do so too.
pgrx::extension_sql_file!("../../sql/install/10_store.sql", name = "store", bootstrap);
pgrx::extension_sql_file!("../../sql/install/20_load_and_export.sql", name = "load");
pgrx::extension_sql_file!(
    "../../sql/install/30_tables_to_rdf.sql",
    name = "map",
    requires = ["load"]
);
pgrx::extension_sql_file!(
    "../../sql/install/40_rdf_to_tables.sql",
    name = "project",
    requires = ["load"]
);
pgrx::extension_sql_file!("../../sql/install/44_operators.sql", name = "operators");
pgrx::extension_sql_file!(
    "../../sql/install/45_query.sql",
    name = "query",
    requires = ["load"]
);
pgrx::extension_sql_file!(
    "../../sql/install/46_sparql_views.sql",
    name = "sparql_views"
);
pgrx::extension_sql_file!("../../sql/install/50_views.sql", name = "views");
pgrx::extension_sql_file!("../../sql/install/55_guards.sql", name = "guards");
pgrx::extension_sql_file!("../../sql/install/60_rights.sql", name = "rights", finalize);
