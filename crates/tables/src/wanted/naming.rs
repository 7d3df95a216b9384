//! Gives each class and property one name. Two get qualifiers only if they would meet, and a name
//! once given stays.

use crate::words::{candidate, with_suffix};
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;
use std::collections::{BTreeMap, BTreeSet};

pub const SYSTEM_COLUMNS: [&str; 6] = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

pub type NamesByIri = BTreeMap<String, String>;

/// A place where an IRI's name is used, perhaps with a suffix.
pub struct NameUse<'a, Namespace> {
    pub iri: &'a str,
    /// A set of names that must differ.
    pub namespace: Namespace,
    pub suffix: String,
    /// The last run used it here too.
    pub is_established: bool,
}

/// The strength of a claim to a name, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    /// The IRI has lost a name already.
    Qualified,
    /// It is the first choice of an IRI that is new.
    Plain,
    /// The last run gave it, but did not use it here.
    Given,
    Established,
}

/// The candidates of [`candidate`], with these labels for opaque ids.
pub fn by_labels(labels: &NamesByIri) -> impl Fn(&str, usize) -> String {
    |iri, attempt| candidate(iri, labels.get(iri).map(String::as_str), attempt)
}

/// Moves the losers of each clash on to their next candidates, until no clash is left. `name_at`
/// gives an IRI's candidate for each attempt.
pub fn resolve_clashes<Namespace: Copy + Ord>(
    uses: &[NameUse<'_, Namespace>],
    given: &NamesByIri,
    name_at: impl Fn(&str, usize) -> String,
    is_reserved: impl Fn(Namespace, &str) -> bool,
) -> Result<NamesByIri> {
    let mut names = NamesByIri::new();
    for iri in BTreeSet::from_iter(uses.iter().map(|used| used.iri)) {
        let name = given.get(iri).cloned().unwrap_or_else(|| name_at(iri, 0));
        names.insert(iri.to_owned(), name);
    }
    let mut losses: BTreeMap<&str, usize> = BTreeMap::new();
    loop {
        interrupt::check()?;
        let mut claims_by_name = BTreeMap::<_, Vec<(&str, Claim)>>::new();
        for used in uses {
            let claim = if losses.contains_key(used.iri) {
                Claim::Qualified
            } else if !given.contains_key(used.iri) {
                Claim::Plain
            } else if used.is_established {
                Claim::Established
            } else {
                Claim::Given
            };
            let name = with_suffix(&names[used.iri], &used.suffix);
            let claims = claims_by_name.entry((used.namespace, name)).or_default();
            claims.push((used.iri, claim));
        }
        let mut losers = BTreeSet::new();
        for ((namespace, name), claims) in claims_by_name {
            let winner = if is_reserved(namespace, &name) {
                None
            } else {
                choose_winner(&claims)
            };
            let claimants = claims.into_iter().map(|(iri, _)| iri);
            losers.extend(claimants.filter(|iri| Some(*iri) != winner));
        }
        if losers.is_empty() {
            return Ok(names);
        }
        for iri in losers {
            let attempt = losses.entry(iri).or_default();
            *attempt += 1;
            names.insert(iri.to_owned(), name_at(iri, *attempt));
        }
    }
}

/// The IRI with the strongest claim. In a tie all lose, unless the last run gave them the name:
/// then the first keeps it.
fn choose_winner<'a>(claims: &[(&'a str, Claim)]) -> Option<&'a str> {
    let strongest = claims.iter().map(|(_, claim)| *claim).max()?;
    let mut rivals = claims.iter().filter(|(_, claim)| *claim == strongest);
    let (first, _) = rivals.next()?;
    let is_alone = rivals.next().is_none();
    (is_alone || strongest >= Claim::Given).then_some(*first)
}
