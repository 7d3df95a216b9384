//! A table partitioned across two other servers, as `examples/shards.sql` sets it up.

use rdb2rdf_tests::command::output_of;
use rdb2rdf_tests::{Database, Server, project_file};

struct Sharded {
    db: Database<'static>,
    shards: [Server; 2],
}

impl Sharded {
    /// The shards do not have the extension. Each holds orders 1 to 1,000, whose totals are their
    /// ids.
    fn start() -> Self {
        let db = Database::default();
        let mut psql = db.server.program("psql");
        psql.args([
            "--no-psqlrc",
            "--set=ON_ERROR_STOP=1",
            "--set=database=postgres",
            "--dbname",
            &db.name,
        ]);
        let shards = ["east", "west"].map(|region| {
            let shard = Server::start_bare(region);
            Database::connect(&shard, "postgres").run(format!(
                "CREATE TABLE orders (region text, id int, item text, total int, PRIMARY KEY (region, id));
                 INSERT INTO orders SELECT '{region}', n, '{region} ' || n, n FROM generate_series(1, 1000) n;
                 ALTER DATABASE postgres SET log_statement = 'all'"
            ));
            psql.arg(format!("--set={region}={}", shard.folder.display()));
            shard
        });
        output_of(psql.arg("--file").arg(project_file("examples/shards.sql")));
        Self { db, shards }
    }

    /// Asserts the sorted answer, and that each shard's scans all hold these words, or with `None`
    /// that it ran none.
    #[track_caller]
    fn check(&mut self, sql: &str, answer: &[&str], sent: [Option<&str>; 2]) {
        let starts = self.shards.each_ref().map(|shard| shard.log().len());
        assert_eq!(self.db.sorted(sql), answer, "{sql}");
        for ((shard, start), words) in self.shards.iter().zip(starts).zip(sent) {
            let log = shard.log();
            let scans: Vec<&str> = log[start..]
                .lines()
                .filter(|line| line.contains("FROM public.orders"))
                .collect();
            let is_right = match words {
                Some(words) => !scans.is_empty() && scans.iter().all(|scan| scan.contains(words)),
                None => scans.is_empty(),
            };
            assert!(
                is_right,
                "expected {words:?} on {}, got {scans:#?}\nfor {sql}",
                shard.folder.display()
            );
        }
    }
}

fn query(sparql: &str) -> String {
    format!("SELECT rdf_query('{sparql}')")
}

#[test]
fn a_sharded_table_is_one_class_and_the_shards_do_the_work() {
    let mut sharded = Sharded::start();
    let everywhere = |words| [Some(words); 2];
    sharded.check(
        &query("SELECT ?class (COUNT(DISTINCT ?order) AS ?n) { ?order a ?class } GROUP BY ?class"),
        &[r#"{"n": 2000, "class": "http://example.com/orders"}"#],
        everywhere("SELECT"),
    );

    let (order, only_west) = (
        "http://example.com/orders/region=west;id=7",
        [None, Some("(id = 7)")],
    );
    sharded.check(
        &query(&format!("SELECT ?item {{ <{order}> orders:item ?item }}")),
        &[r#"{"item": "west 7"}"#],
        only_west,
    );
    sharded.check(
        &format!("SELECT object FROM rdf_find('{order}', 'orders:item')"),
        &["west 7"],
        only_west,
    );
    sharded.check(
        &format!("SELECT count(*) FROM rdf_triples WHERE subject = '{order}'"),
        &["5"],
        only_west,
    );
    sharded.check(
        &query(r#"SELECT ?item { ?o orders:region "east" ; orders:total 9 ; orders:item ?item }"#),
        &[r#"{"item": "east 9"}"#],
        [Some("(total = 9)"), None],
    );

    sharded.check(
        &query("SELECT ?item { ?o orders:item ?item ; orders:total ?total FILTER (?total > 999) }"),
        &[r#"{"item": "east 1000"}"#, r#"{"item": "west 1000"}"#],
        everywhere("(total > 999)"),
    );
    sharded.check(
        &query(r#"SELECT ?total { ?o orders:item ?item ; orders:total ?total FILTER (?item = "west 3") }"#),
        &[r#"{"total": 3}"#],
        everywhere("(item = 'west 3'"),
    );

    sharded.db.run("SET enable_partitionwise_aggregate = on");
    for (aggregate, value, sent) in [
        ("COUNT(*)", 1000, "count("),
        ("SUM(?total)", 500_500, "sum("),
        ("MAX(?total)", 1000, "max("),
    ] {
        let answer =
            ["east", "west"].map(|region| format!(r#"{{"n": {value}, "region": "{region}"}}"#));
        sharded.check(
            &query(&format!("SELECT ?region ({aggregate} AS ?n) {{ ?o orders:region ?region ; orders:total ?total }} GROUP BY ?region")),
            &[&answer[0], &answer[1]],
            everywhere(sent),
        );
    }
}
