//! Seeded random graphs, loaded in pieces with a run after each.

use super::later_runs::run_beside_full;
use super::round_trip::assert_comes_back;
use fastrand::Rng;
use rdb2rdf_tests::Database;

/// `RDB2RDF_TEST_ROUNDS` asks for more.
const ROUNDS: u64 = 8;
const PIECES: usize = 6;

const LITERALS: [&str; 22] = [
    "1",
    "02",
    "2.5",
    "3e0",
    "99999999999999999999",
    "'7'^^xsd:byte",
    "'0.1'^^xsd:float",
    "'INF'^^xsd:double",
    "'x'^^xsd:integer",
    "'a'",
    "''",
    "'NULL'",
    "'_:a'",
    "'a'@en",
    "'b'@en",
    "'a'@de-ch",
    "true",
    "'0'^^xsd:boolean",
    "'5'^^:euro",
    "'5'^^:yen",
    "'2020-01-01'^^xsd:date",
    "'2020-01-01T10:00:00+02:00'^^xsd:dateTime",
];

struct Generator(Rng);

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.0.usize(..choices.len())]
    }

    fn several(
        &mut self,
        most: usize,
        separator: &str,
        mut make: impl FnMut(&mut Self) -> String,
    ) -> String {
        let count = self.0.usize(1..=most);
        (0..count)
            .map(|_| make(self))
            .collect::<Vec<_>>()
            .join(separator)
    }

    /// The labelled blank nodes make cycles and shared lists.
    fn node(&mut self) -> String {
        match self.0.u8(..40) {
            0 => format!(":{}", "long".repeat(600)),
            1 => self.pick(&[":A", ":p", "rdf:nil"]).to_owned(),
            2..10 => format!("_:b{}", self.0.u8(..3)),
            _ => format!(":n{}", self.0.u8(..8)),
        }
    }

    fn object(&mut self, depth: u8) -> String {
        match self.0.u8(..if depth < 3 { 20 } else { 13 }) {
            0..8 => self.pick(&LITERALS).to_owned(),
            8..13 => self.node(),
            13 => self
                .pick(&["[]", "()", "(1 2)", "('a'@en)", "[ :p 1 ]"])
                .to_owned(),
            14..16 => format!(
                "({})",
                self.several(3, " ", |generator| generator.object(depth + 2))
            ),
            16 => format!(
                "[ rdf:first {} ; rdf:rest {} ]",
                self.object(3),
                self.object(depth + 1)
            ),
            _ => format!("[ {} ]", self.predicates(depth + 1)),
        }
    }

    fn predicates(&mut self, depth: u8) -> String {
        self.several(2, " ; ", |generator| {
            match generator.0.u8(..if depth == 0 { 10 } else { 30 }) {
                0..2 => format!(
                    "a {}",
                    generator.pick(&[":A", ":A", ":B", ":B", "<urn:other:A>", "owl:Thing", "_:b0"])
                ),
                _ => format!(
                    "{} {}",
                    generator.pick(&[":p", ":q", ":r", ":p_q", "<urn:other:p>"]),
                    generator.object(depth)
                ),
            }
        })
    }

    fn piece(&mut self) -> String {
        self.several(4, "\n", |generator| {
            format!("{} {} .", generator.node(), generator.predicates(0))
        })
    }
}

/// Gives how many runs read only a part of the graph.
fn load_in_pieces(
    seed: u64,
    schema: &str,
    arguments: &str,
    mut check: impl FnMut(&mut Database<'_>, &str),
) -> usize {
    let (mut db, mut generator) = (Database::default(), Generator(Rng::with_seed(seed)));
    let (mut history, mut partial_runs) = (format!("seed {seed}\n"), 0);
    for step in 0..PIECES {
        let piece = generator.piece() + if step == 0 { schema } else { "" };
        history += &format!("{}\n--\n", piece.replace(&"long".repeat(600), "LONG"));
        db.load(&piece, "");
        partial_runs += usize::from(run_beside_full(&mut db, arguments, &history));
        check(&mut db, &history);
    }
    partial_runs
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("RDB2RDF_TEST_ROUNDS").map_or(ROUNDS, |rounds| rounds.parse().unwrap())
}

#[test]
fn a_random_graph_comes_back_whole_after_each_piece() {
    let partial_runs: usize = seeds()
        .map(|seed| load_in_pieces(seed, "", ", entail => false", assert_comes_back))
        .sum();
    assert!(partial_runs > 0);
}

#[test]
fn under_entailment_a_later_run_equals_a_full_one() {
    let schema =
        ":B rdfs:subClassOf :C . :q rdfs:subPropertyOf :s ; rdfs:range :B . :r rdfs:domain :D .";
    let run_seed = |seed| load_in_pieces(1000 + seed, schema, ", languages => '{en}'", |_, _| {});
    assert!(seeds().map(run_seed).sum::<usize>() > 0);
}
