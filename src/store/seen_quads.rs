//! A set of numbered quads, made for documents that give a subject's quads together.
//!
//! A large hash table costs a cache miss for each quad. So a subject's first run of quads is only
//! appended to a list and searched there. It moves to the table if it grows long, or if the subject
//! comes again later.

/// Subject, predicate, object and graph. Numbers count from 0, without large gaps.
type Numbers = [u32; 4];

const LONGEST_RUN: usize = 48;

/// In place of where a subject's run starts.
const UNMET: u32 = u32::MAX;
const IN_TABLE: u32 = u32::MAX - 1;

#[derive(Default)]
pub struct SeenQuads {
    runs: Vec<Numbers>,
    /// By subject.
    run_starts: Vec<u32>,
    table: foldhash::HashSet<Numbers>,
}

impl SeenQuads {
    /// Whether the quad is new.
    pub fn insert(&mut self, quad: Numbers) -> bool {
        let subject = quad[0];
        if self.run_starts.len() <= subject as usize {
            self.run_starts.resize(subject as usize + 1, UNMET);
        }
        let start = &mut self.run_starts[subject as usize];
        match *start {
            IN_TABLE => return self.table.insert(quad),
            UNMET => *start = self.runs.len() as u32,
            _ => {
                let onwards = &self.runs[*start as usize..];
                let is_last_run = onwards.last().is_some_and(|last| last[0] == subject);
                if !is_last_run || onwards.len() >= LONGEST_RUN {
                    self.table
                        .extend(onwards.iter().take_while(|earlier| earlier[0] == subject));
                    if is_last_run {
                        self.runs.truncate(*start as usize);
                    }
                    *start = IN_TABLE;
                    return self.table.insert(quad);
                }
                if onwards.contains(&quad) {
                    return false;
                }
            }
        }
        self.runs.push(quad);
        true
    }

    /// Includes the room that the lists and the table need in order to grow.
    pub fn bytes(&self) -> usize {
        self.runs.len() * 24 + self.run_starts.len() * 6 + self.table.len() * 40
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(rdb2rdf_common::seeded(300))]

        #[test]
        fn it_answers_as_a_plain_set_does(
            runs in prop::collection::vec(
                (0..12_u32, prop::collection::vec([0..3_u32, 0..20, 0..2], 0..100)),
                0..12,
            ),
        ) {
            let (mut seen, mut plain) = (SeenQuads::default(), std::collections::HashSet::new());
            for (subject, run) in runs {
                for [predicate, object, graph] in run {
                    let quad = [subject, predicate, object, graph];
                    prop_assert_eq!(seen.insert(quad), plain.insert(quad));
                }
            }
        }
    }
}
