//! rdb2rdf maps between RDF and tables in both directions.
//!
//! Documents are parsed ([`rdf`]) into the [`store`], where [`entail`] adds what follows, and from
//! which [`tables`] makes SQL tables. In the other direction, a direct mapping, R2RML and D2RQ all
//! become the same kind of rule ([`mapping`]). A triple pattern over rules becomes [`sql`], which
//! [`live`] has PostgreSQL run. [`query`] compiles SPARQL over both the rules and the store, and
//! [`answer`] runs that and shapes its rows. [`api`] holds the SQL functions, and [`pg`] is the
//! only way to the backend.

mod answer;
mod api;
mod entail;
mod live;
mod net;
mod pg;
mod project;
mod store;

pgrx::pg_module_magic!();
