//! A grouped subquery that a query has twice is computed once. SPARQL has no `WITH`, so users must
//! repeat themselves.

use rdb2rdf_sql::{Alias, Relation, Renumbered, Select, Sql};

/// The first compilation only counts. If it finds a repeat, a second one shares it.
#[derive(Default)]
pub struct SharedGroups {
    /// By the subquery's text.
    counts: foldhash::HashMap<String, usize>,
    is_sharing: bool,
    shared: Vec<(String, Alias, Select)>,
}

impl SharedGroups {
    pub fn relation(&mut self, select: Select, name: Alias) -> Relation {
        let text = Renumbered(&select).readable();
        if !self.is_sharing {
            *self.counts.entry(text).or_default() += 1;
        } else if let Some((_, name, _)) = self.shared.iter().find(|(known, ..)| *known == text) {
            return Relation::Named(*name);
        } else if self.counts.get(&text).is_some_and(|count| *count > 1) {
            self.shared.push((text, name, select));
            return Relation::Named(name);
        }
        select.subquery()
    }

    /// Whether to compile again.
    pub fn start_sharing(&mut self) -> bool {
        self.is_sharing = self.counts.values().any(|count| *count > 1);
        self.is_sharing
    }

    pub fn definitions(&mut self) -> Vec<(Alias, Select)> {
        self.shared
            .drain(..)
            .map(|(_, name, select)| (name, select))
            .collect()
    }
}
