//! Dumps that a release made, restored into today's build.

use super::install::{install_todays_build, start_release};
use super::list_releases;
use super::used_database::create_used_database;
use super::verify::{Afterwards, Before, assert_nothing_was_lost};
use rdb2rdf_tests::Database;
use rdb2rdf_tests::command::output_of;

/// Each format, with the program that restores it and that program's options, up to the dump's
/// path.
const FORMATS: [(&str, &str, &[&str]); 2] = [
    (
        "plain",
        "psql",
        &["--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file"],
    ),
    ("custom", "pg_restore", &["--jobs=3", "--exit-on-error"]),
];

#[test]
fn each_releases_dumps_restore_to_a_fresh_install() {
    for commit in list_releases() {
        let server = start_release("restore", &commit);
        let mut earlier = create_used_database(&server);
        let before = Before::observe(&mut earlier);
        for (format, ..) in FORMATS {
            output_of(
                server
                    .program("pg_dump")
                    .args(["--format", format, &earlier.name, "--file"])
                    .arg(earlier.path(format)),
            );
        }

        install_todays_build(&server);
        let fresh = Afterwards::observe_fresh_install(&server);
        for (format, program, options) in FORMATS {
            println!("Restoring the {format} dump.");
            let restored = Database::bare(&server, "");
            output_of(
                server
                    .program(program)
                    .args(["--dbname", &restored.name])
                    .args(options)
                    .arg(earlier.path(format)),
            );
            assert_nothing_was_lost(restored, &before, &fresh);
        }
    }
}
