//! Logical replication of the store to a second server.

use crate::load::numbered;
use rdb2rdf_tests::state::{assert_same, contents, store_faults};
use rdb2rdf_tests::{Database, Server, wait_until};

const ALL_TABLES: &str = "ALL TABLES";
const OWN_SCHEMA: &str = "TABLES IN SCHEMA rdb2rdf";

/// The publisher's server and the subscriber's. By default the launcher would start one worker in
/// five seconds.
fn start_servers(name: &str) -> [Server; 2] {
    let settings = "fsync = off\nwal_level = logical\nwal_retrieve_retry_interval = 10ms";
    ["publisher", "subscriber"].map(|part| Server::start(&format!("{name}-{part}"), settings))
}

struct Replication<'s> {
    publisher: Database<'s>,
    subscriber: Database<'s>,
}

impl<'s> Replication<'s> {
    /// Both sides have a table to map, and one by which to tell that the subscriber has caught up.
    fn prepare(servers: &'s [Server; 2], published: &str) -> Self {
        println!("a publication FOR {published}");
        let [mut publisher, subscriber] = servers.each_ref().map(|server| {
            let mut db = Database::on(server);
            db.run(
                "CREATE TABLE marker (number bigint PRIMARY KEY);
                 CREATE SCHEMA shop;
                 CREATE TABLE shop.item (id int PRIMARY KEY, title text)",
            );
            db
        });
        publisher.run(format!(
            "CREATE PUBLICATION store FOR {published}; CREATE PUBLICATION own_tables FOR TABLE marker, shop.item"
        ));
        Self {
            publisher,
            subscriber,
        }
    }

    /// Returns once the initial copy is complete.
    fn subscribe(&mut self) {
        let (folder, name) = (self.publisher.server.folder.display(), &self.publisher.name);
        self.subscriber.run(format!(
            "CREATE SUBSCRIPTION follower CONNECTION 'host={folder} port=5432 user=postgres dbname={name}'
             PUBLICATION store, own_tables WITH (disable_on_error)"
        ));
        wait_until("each table has been copied", || {
            // The subscriber notices that a table is ready when the next change arrives.
            self.send_marker();
            self.subscriber_holds(
                "NOT EXISTS (SELECT FROM pg_subscription_rel WHERE srsubstate <> 'r')",
            )
        });
        self.catch_up();
    }

    fn send_marker(&mut self) -> String {
        self.publisher
            .value("INSERT INTO marker SELECT count(*) FROM marker RETURNING number")
    }

    /// Fails at once if an error has stopped the subscription, since waiting would then be in vain.
    fn subscriber_holds(&mut self, condition: &str) -> bool {
        let is_running = self
            .subscriber
            .count("pg_subscription WHERE NOT subenabled")
            == 0;
        assert!(
            is_running,
            "the subscription has stopped:\n{}",
            self.subscriber.server.log()
        );
        self.subscriber.value(format!("SELECT {condition}")) == "t"
    }

    /// Transactions arrive in the order of their commits, so the marker comes after all earlier
    /// ones.
    fn catch_up(&mut self) {
        let arrived = format!(
            "EXISTS (SELECT FROM marker WHERE number = {})",
            self.send_marker()
        );
        wait_until("the subscriber has caught up", || {
            self.subscriber_holds(&arrived)
        });
    }

    fn publish(&mut self, statement: &str) {
        self.publisher.run(statement);
        self.catch_up();
    }

    fn unsubscribe(&mut self) {
        self.subscriber.run("DROP SUBSCRIPTION follower");
    }

    /// A new session reads the subscriber, so that only the stored rows count.
    #[track_caller]
    fn assert_same_contents(&mut self, when: &str) {
        let mut session = self.subscriber.another_session();
        assert_same(
            &contents(&mut self.publisher),
            &contents(&mut session),
            when,
        );
        assert_eq!(store_faults(&mut session), [""; 0], "{when}");
    }
}

const FIRST_LOAD: &str =
    "SELECT rdf_load('<urn:ann> a <urn:Student> ; <urn:knows> <urn:bob> ; <urn:age> 21 .')";

/// Each changes the answer to one of [`QUERIES`].
const CHANGES: [&str; 11] = [
    "SELECT rdf_load('<urn:x> <urn:knows> <urn:y> .', graph => 'urn:g')",
    "SELECT rdf_update('INSERT DATA { <urn:bob> <urn:likes> \"tea\"@en }')",
    "SELECT rdf_update('DELETE { ?who <urn:age> ?age } INSERT { ?who <urn:age> 22.5 } WHERE { ?who <urn:age> ?age }')",
    "SELECT rdf_update('INSERT DATA { <urn:Student> rdfs:subClassOf <urn:Person> }')",
    "SELECT rdf_entail()",
    "SELECT rdf_set_prefix('e', 'urn:')",
    "INSERT INTO shop.item VALUES (1, 'Pen'); SELECT rdf_map_schema('shop', 'http://shop/', name => 'items')",
    "SELECT rdf_materialize('items', 'urn:snapshot')",
    "SELECT rdf_unmap('items')",
    "SELECT rdf_load('<urn:x> <urn:knows> <urn:z> .', graph => 'urn:g', replace => true)",
    "SELECT rdf_drop_graph('urn:g'), rdf_drop_graph('default')",
];

const QUERIES: [&str; 10] = [
    "TABLE rdf_triples",
    "TABLE rdf_prefixes",
    "SELECT rdf_find(predicate => 'urn:knows')",
    "SELECT rdf_query('SELECT * { ?s <urn:knows> ?o }')",
    "SELECT rdf_query('SELECT * { ?s <urn:age> ?o }')",
    "SELECT rdf_query('SELECT * { GRAPH <urn:g> { ?s ?p ?o } }')",
    "SELECT rdf_query('SELECT * { ?s a <urn:Person> }')",
    "SELECT rdf_query('SELECT * { ?s a <urn:Person> }', entail => true)",
    "SELECT rdf_query('SELECT * { ?s <http://shop/item#title> ?o }', union_graphs => true)",
    "SELECT rdf_ask('ASK { <urn:bob> <urn:likes> \"tea\"@en }')",
];

/// Each row after its query.
fn answer_queries(db: &mut Database) -> Vec<String> {
    QUERIES
        .iter()
        .flat_map(|query| {
            db.sorted(query)
                .into_iter()
                .map(move |row| format!("{query}: {row}"))
        })
        .collect()
}

#[test]
fn each_kind_of_change_reaches_the_subscriber() {
    let servers = start_servers("changes");
    for published in [ALL_TABLES, OWN_SCHEMA] {
        let mut replication = Replication::prepare(&servers, published);
        replication.publisher.run(FIRST_LOAD);
        replication.subscribe();
        replication.assert_same_contents("after the initial copy");
        for change in CHANGES {
            replication.publish(change);
            replication.assert_same_contents(change);
        }
        assert_eq!(replication.subscriber.count("rdb2rdf.writer"), 1);
        replication.unsubscribe();

        let mut replication = Replication::prepare(&servers, published);
        replication.subscribe();
        replication.publish(&format!("SELECT rdf_load({})", numbered(0..12_000)));
        replication.assert_same_contents("after a large first load");
        assert_eq!(replication.subscriber.count("rdb2rdf.writer"), 1);
        replication.unsubscribe();
    }
}

#[test]
fn an_open_session_on_the_subscriber_sees_each_change() {
    let servers = start_servers("open");
    for published in [ALL_TABLES, OWN_SCHEMA] {
        let mut replication = Replication::prepare(&servers, published);
        let mut session = replication.subscriber.another_session();
        let mut earlier = answer_queries(&mut session);
        let mut assert_session_follows = |publisher: &mut Database, change: &str| {
            let expected = answer_queries(publisher);
            assert_ne!(expected, earlier, "no query shows {change}");
            assert_same(&expected, &answer_queries(&mut session), change);
            earlier = expected;
        };
        replication.publisher.run(FIRST_LOAD);
        replication.subscribe();
        assert_session_follows(&mut replication.publisher, "the initial copy");
        for change in CHANGES {
            replication.publish(change);
            assert_session_follows(&mut replication.publisher, change);
        }
        replication.unsubscribe();
    }
}

#[test]
fn the_subscriber_can_be_written_after_a_cut_over() {
    let servers = start_servers("cut-over");
    for published in [ALL_TABLES, OWN_SCHEMA] {
        let mut replication = Replication::prepare(&servers, published);
        replication.publisher.run(FIRST_LOAD);
        replication.subscribe();
        let streamed_load = format!("SELECT rdf_load({})", numbered(0..30));
        replication.publish(&streamed_load);
        replication.unsubscribe();

        for repeated in [FIRST_LOAD, &streamed_load] {
            assert_eq!(replication.subscriber.value(repeated), "0", "{repeated}");
        }
        // The publisher does the same work apart, to show what must come of it.
        for change in [format!("SELECT rdf_load({})", numbered(20..60)).as_str()]
            .into_iter()
            .chain(CHANGES)
        {
            assert_eq!(
                replication.subscriber.rows(change),
                replication.publisher.rows(change),
                "{change}"
            );
            let triples = [&mut replication.publisher, &mut replication.subscriber]
                .map(|db| db.rows("TABLE rdf_triples"));
            assert_same(&triples[0], &triples[1], change);
            assert_eq!(
                store_faults(&mut replication.subscriber),
                [""; 0],
                "{change}"
            );
        }
    }
}

#[test]
fn the_subscriber_finds_the_rows_to_delete_by_index() {
    const TABLES: [&str; 4] = ["graph", "term", "thing", "quad"];
    let count_rows = |db: &mut Database| TABLES.map(|table| db.count(format!("rdb2rdf.{table}")));
    let servers = start_servers("deletes");
    // A publication of all tables would also send those of `kb`, which the subscriber does not
    // have.
    let mut replication = Replication::prepare(&servers, OWN_SCHEMA);
    replication.publisher.run(
        "SELECT rdf_load(string_agg(format('<urn:s%s> a <urn:Thing> .', n), ' ')) FROM generate_series(1, 1000) n;
         SELECT rdf_load(repeat('[] a <urn:Passing> . ', 100));
         SELECT rdf_load(format('<urn:t%s> <urn:p> %s .', n, n), graph => 'urn:g' || n) FROM generate_series(1, 50) n;
         SELECT rdf_to_tables('kb')",
    );
    replication.subscribe();

    let before = count_rows(&mut replication.publisher);
    // An IRI keeps its row in `thing` for good, so the things that go are blank nodes.
    replication.publish(
        "SELECT rdf_update('DELETE WHERE { ?s a <urn:Passing> }');
         SELECT rdf_update('DROP NAMED');
         SELECT rdf_to_tables('kb')",
    );
    let after = count_rows(&mut replication.publisher);
    // A worker reports its counters when it ends, if not before.
    replication.unsubscribe();

    let subscriber = &mut replication.subscriber;
    // Before 16, PostgreSQL looks a row up only by a unique index, and the quads have none.
    let needs_unique_index =
        subscriber.value("SELECT current_setting('server_version_num')::int < 160000") == "t";
    for ((table, before), after) in TABLES.into_iter().zip(before).zip(after) {
        let deleted = before - after;
        assert!(deleted >= 50, "only {deleted} rows went from {table}");
        let counters = format!("pg_stat_all_tables WHERE relid = 'rdb2rdf.{table}'::regclass");
        wait_until("the deletes are counted", || {
            subscriber.count(format!("{counters} AND n_tup_del >= {deleted}")) == 1
        });
        if table == "quad" && needs_unique_index {
            continue;
        }
        let [table_scans, index_scans, rows_by_index] = ["seq_scan", "idx_scan", "idx_tup_fetch"]
            .map(|counter| {
                subscriber
                    .value(format!("SELECT {counter} FROM {counters}"))
                    .parse::<u64>()
                    .unwrap()
            });
        // An index on a column that most rows share would be no better than a scan of the table.
        assert!(
            table_scans < deleted && index_scans >= deleted && rows_by_index <= 10 * deleted,
            "{deleted} deletes from {table} took {table_scans} table scans, \
             and {index_scans} index scans that read {rows_by_index} rows"
        );
    }
    assert_eq!(count_rows(subscriber), after);
}
