//! Holds things and their values until the tables are planned.

use crate::project::staging::{Cell, Staging};
use rdb2rdf_common::error::{Error, Result};
use rdb2rdf_tables::census::things::Profile;
use rdb2rdf_tables::census::values::{Record, ValueKind};

pub struct Records {
    staging: Staging,
    part: usize,
}

impl Records {
    pub fn new() -> Self {
        let mut staging = Staging::new();
        let part = staging.add_part();
        Self { staging, part }
    }

    pub fn push(&mut self, record: Record<'_>) {
        use Cell::{Integer, Text};
        let row: &[Cell<'_>] = match record {
            Record::Thing { id, profile, uri } => {
                &[Integer(id), Integer(profile.into()), Text(uri)]
            }
            Record::Value { id, kind, text } => &[
                Integer(id),
                Integer(kind.profile.into()),
                Text(text),
                Integer(kind.property),
                Text(kind.datatype),
            ],
        };
        self.staging.push(self.part, row);
    }

    /// In the order in which they were pushed.
    pub fn for_each(&mut self, mut handle: impl FnMut(Record<'_>) -> Result<()>) -> Result<()> {
        use Cell::{Integer, Text};
        self.staging.read(&[self.part], |_, row| match *row {
            [Integer(id), Integer(profile), Text(uri)] => {
                let profile = profile as Profile;
                handle(Record::Thing { id, profile, uri })
            }
            [
                Integer(id),
                Integer(profile),
                Text(text),
                Integer(property),
                Text(datatype),
            ] => {
                let kind = ValueKind {
                    profile: profile as Profile,
                    property,
                    datatype,
                };
                handle(Record::Value { id, kind, text })
            }
            _ => Err(Error::internal("a staged record has an unknown shape")),
        })
    }
}
