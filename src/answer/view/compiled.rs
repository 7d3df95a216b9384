//! A view's query, compiled for the current role and the data that the calling statement sees.

use super::Definition;
use crate::answer::facts::{Database, State};
use crate::answer::prepared::{Draft, Kind};
use crate::answer::solutions::Solutions;
use crate::pg::rights::{Right, current_role};
use crate::pg::view::may_run;
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_query::compile::{Options, compile_branches};
use rdb2rdf_query::lower::lower;
use rdb2rdf_query::output::Branches;
use rdb2rdf_query::plan::Variable;
use rdb2rdf_sql::{Alias, Relation, Renumbered, Select, Sql};
use std::cell::RefCell;
use std::rc::Rc;

const KEPT_VIEWS: usize = 32;
const LONGEST_KEPT_SQL: usize = 128 << 10;

pub struct CompiledView {
    pub branches: Branches,
    pub digest: String,
    /// What the view reads for those who may read all mapped tables, if this reader may not.
    pub refused: Option<Select>,
    /// What it was compiled for.
    state: State,
    is_reusable: bool,
}

struct KeptView {
    role: u32,
    definition: String,
    state: State,
    compiled: Rc<CompiledView>,
}

thread_local! {
    /// The most recent first.
    static KEPT: RefCell<Vec<KeptView>> = const { RefCell::new(Vec::new()) };
}

pub fn current(definition: &str) -> Result<Rc<CompiledView>> {
    Right::Read.require()?;
    let (role, state) = (current_role(), State::current()?);
    let is_this_view = |kept: &mut KeptView| kept.role == role && kept.definition == definition;
    let earlier = KEPT.with_borrow_mut(|kept| kept.extract_if(.., is_this_view).next());
    let compiled = match earlier.filter(|kept| kept.state.is_same_as(&state)) {
        Some(kept) => kept.compiled,
        None => Rc::new(compile_for_reader(
            &Definition::decode(definition)?,
            &state,
        )?),
    };
    if compiled.is_reusable {
        let view = KeptView {
            role,
            definition: definition.to_owned(),
            state,
            compiled: Rc::clone(&compiled),
        };
        KEPT.with_borrow_mut(|kept| {
            kept.insert(0, view);
            kept.truncate(KEPT_VIEWS);
        });
    }
    Ok(compiled)
}

/// Runs the query by itself.
pub fn solutions(definition: &str) -> Result<Solutions> {
    let state = current(definition)?.state.clone();
    Ok(Definition::decode(definition)?
        .request()
        .bound_in(state)?
        .solutions())
}

/// A mapped schema leaves out what the reader may not read. The view's SQL may not need to read all
/// that its query mentions, as where a foreign key proves a row's class. Then the reader gets the
/// same rows as everyone else.
fn compile_for_reader(definition: &Definition, state: &State) -> Result<CompiledView> {
    let Some(Ok(whole)) = state
        .with_whole_mappings()?
        .map(|whole| compile(definition, &whole))
    else {
        return compile(definition, state);
    };
    let select = union_of(&whole.branches);
    if may_run(&Renumbered(&select)) {
        return Ok(whole);
    }
    let reduced = compile(definition, state)?;
    Ok(CompiledView {
        // A plan was checked against the tables that were refused then.
        digest: whole.digest + &reduced.digest,
        refused: Some(select),
        ..reduced
    })
}

/// The branches' columns differ, so this statement has none. It is for looking at, and not for
/// running.
fn union_of(branches: &Branches) -> Select {
    let alias = Alias(usize::MAX / 4);
    let without_columns =
        |select: &Select| Select::new([], [select.clone().subquery().aliased(alias)]);
    let selects = branches
        .parts
        .iter()
        .map(|part| without_columns(&part.select))
        .collect();
    Select {
        with: branches.with.clone(),
        ..Select::new([], [Relation::UnionAll(selects).aliased(alias)])
    }
}

fn compile(definition: &Definition, state: &State) -> Result<CompiledView> {
    let Draft {
        kind,
        variables,
        pattern,
        base,
        dataset,
    } = definition.request().draft(Default::default())?;
    if kind != Kind::Select {
        return Err(Error::bad_argument("the view's query is no SELECT"));
    }
    let plan = lower(&pattern, base.as_deref(), &variables)?;
    let names: Vec<Variable> = variables
        .iter()
        .map(|variable| variable.as_str().into())
        .collect();
    let (options, facts) = (
        Options {
            entail: definition.entail,
            optimize: true,
        },
        Database::new(state),
    );
    let branches = compile_branches(plan, &names, &dataset, options, &facts)?;
    let columns: Vec<_> = branches.parts.iter().map(|part| &part.columns).collect();
    let text = format!(
        "{} {columns:?}",
        Renumbered(&union_of(&branches)).executable()
    );
    Ok(CompiledView {
        digest: format!("{:032x}", xxhash_rust::xxh3::xxh3_128(text.as_bytes())),
        is_reusable: !facts.has_asked_oracle.get() && text.len() <= LONGEST_KEPT_SQL,
        refused: None,
        state: state.clone(),
        branches,
    })
}
