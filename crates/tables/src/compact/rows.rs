//! From descriptions to the rows of the planned tables.

use super::description::{Description, Field, Item, Part, Triple};
use super::planner::CompactLayout;
use super::slot::{Kind, NO_LANGUAGE, Shape, Slot};
use crate::census::things::Profile;
use crate::wanted::plan::{ColumnKey, Plan, TableKey, TablePlan};
use foldhash::HashMap;
use rdb2rdf_rdf::id::TermId;
use rdb2rdf_rdf::term::Term;
use rdb2rdf_rdf::vocab::rdf;
use std::borrow::Cow;
use std::collections::BTreeMap;

/// Each column's value as input for its type.
pub type Row<'r> = [Option<Cow<'r, str>>];

pub trait RowSink {
    /// `table` is its position in the plan.
    fn add_row(&mut self, table: usize, row: &Row<'_>);
    fn add_other_triple(&mut self, triple: Triple);
}

struct TableRoute {
    position: usize,
    width: usize,
    columns: HashMap<Slot<TermId>, ColumnRoute>,
}

struct ColumnRoute {
    values: usize,
    datatypes: Option<usize>,
    shape: Shape,
}

pub struct Router<'r> {
    layout: &'r CompactLayout<'r>,
    /// By class, and by property.
    members: HashMap<TermId, TableRoute>,
    links: HashMap<TermId, TableRoute>,
    parts: HashMap<TermId, TableRoute>,
}

impl<'r> Router<'r> {
    pub fn new(layout: &'r CompactLayout<'r>, plan: &Plan) -> Self {
        let ids: HashMap<&str, TermId> = layout
            .iris
            .iter()
            .map(|(id, iri)| (iri.as_str(), *id))
            .collect();
        let mut router = Self {
            layout,
            members: HashMap::default(),
            links: HashMap::default(),
            parts: HashMap::default(),
        };
        for (position, table) in plan.tables.iter().enumerate() {
            let (routes, iri) = match &table.key {
                TableKey::Members(class) => (&mut router.members, class),
                TableKey::Links(property) => (&mut router.links, property),
                TableKey::Parts(property) => (&mut router.parts, property),
                _ => continue,
            };
            routes.insert(ids[iri.as_str()], TableRoute::new(position, table, &ids));
        }
        router
    }

    pub fn route(&self, mut description: Description, sink: &mut impl RowSink) {
        let of_parts = description
            .parts
            .iter_mut()
            .flat_map(|part| &mut part.fields);
        description
            .fields
            .iter_mut()
            .chain(of_parts)
            .for_each(|field| self.settle_empty_list(field));
        let Description {
            uri,
            profile,
            mut fields,
            mut parts,
        } = description;
        let routing = self.layout.routing;

        let has_link_table = |field: &mut Field| {
            field.slot.is_own_link() && routing.link_tables.contains(&field.slot.path[0])
        };
        for field in fields.extract_if(.., has_link_table) {
            self.add_links(&uri, &field, sink);
        }
        for part in parts.extract_if(.., |part| routing.part_tables.contains(&part.property)) {
            match self.parts.get(&part.property) {
                Some(table) => table.add_row(&uri, &part.fields, sink),
                None => part
                    .triples()
                    .for_each(|triple| sink.add_other_triple(*triple)),
            }
        }
        self.add_members(&uri, profile, &fields, &parts, sink);
    }

    /// The positions of the tables that a description may have had rows in.
    pub fn find_tables(&self, description: &Description) -> Vec<usize> {
        let classes = self.layout.profiles.classes(description.profile).iter();
        let of_classes = classes.filter_map(|class| self.members.get(class));
        let of_links = description
            .fields
            .iter()
            .filter_map(|field| self.links.get(&field.slot.path[0]));
        let of_parts = description
            .parts
            .iter()
            .filter_map(|part| self.parts.get(&part.property));
        of_classes
            .chain(of_links)
            .chain(of_parts)
            .map(|table| table.position)
            .collect()
    }

    fn settle_empty_list(&self, field: &mut Field) {
        if field.slot.kind == Kind::EmptyList {
            field.slot = self.layout.routing.empty_lists[&field.slot.path].clone();
            if field.slot.list.is_none() {
                field.items.push(Item {
                    text: rdf::NIL.as_str().to_owned(),
                    ..Item::default()
                });
            }
        }
    }

    fn add_links(&self, uri: &str, field: &Field, sink: &mut impl RowSink) {
        let table = &self.links[&field.slot.path[0]];
        for item in &field.items {
            let inferred = if item.is_inferred { "true" } else { "false" };
            let row = [uri, &item.text, inferred].map(|text| Some(Cow::Borrowed(text)));
            sink.add_row(table.position, &row[..table.width]);
        }
    }

    /// What none of the thing's tables has room for goes to `other_triples`.
    fn add_members(
        &self,
        uri: &str,
        profile: Profile,
        fields: &[Field],
        parts: &[Part],
        sink: &mut impl RowSink,
    ) {
        let tables = || {
            self.layout
                .profiles
                .classes(profile)
                .iter()
                .map(|class| &self.members[class])
        };
        for table in tables() {
            table.add_row(
                uri,
                fields
                    .iter()
                    .chain(parts.iter().flat_map(|part| &part.fields)),
                sink,
            );
        }
        let lacks_room =
            |field: &Field| !tables().any(|table| table.columns.contains_key(&field.slot));
        let of_fields = fields
            .iter()
            .filter(|field| lacks_room(field))
            .flat_map(|field| &field.triples);
        let of_parts = parts
            .iter()
            .filter(|part| lacks_room(&part.fields[0]))
            .flat_map(Part::triples);
        of_fields
            .chain(of_parts)
            .for_each(|triple| sink.add_other_triple(*triple));
    }
}

impl TableRoute {
    fn new(position: usize, table: &TablePlan, ids: &HashMap<&str, TermId>) -> Self {
        let mut columns = HashMap::default();
        for (values, column) in table.columns.iter().enumerate() {
            if let (ColumnKey::Slot(slot), Some(contents)) = (&column.key, &column.contents) {
                let datatypes = table.position(&ColumnKey::DatatypeOf(slot.clone()));
                let route = ColumnRoute {
                    values,
                    datatypes,
                    shape: contents.shape,
                };
                columns.insert(slot.map_path(|iri| ids[iri.as_str()]), route);
            }
        }
        Self {
            position,
            width: table.columns.len(),
            columns,
        }
    }

    fn add_row<'f>(
        &self,
        uri: &'f str,
        fields: impl IntoIterator<Item = &'f Field>,
        sink: &mut impl RowSink,
    ) {
        let mut row = vec![None; self.width];
        row[0] = Some(Cow::Borrowed(uri));
        for field in fields {
            let Some(column) = self.columns.get(&field.slot) else {
                continue;
            };
            row[column.values] = write_cell(&field.items, column.shape, |item| &item.text);
            if let Some(datatypes) = column.datatypes {
                row[datatypes] = write_cell(&field.items, column.shape, |item| &item.qualifier);
            }
        }
        sink.add_row(self.position, &row);
    }
}

fn write_cell(items: &[Item], shape: Shape, text_of: fn(&Item) -> &str) -> Option<Cow<'_, str>> {
    let language_of = |item: &'_ Item| {
        if item.qualifier.is_empty() {
            NO_LANGUAGE
        } else {
            &item.qualifier
        }
        .to_owned()
    };
    let json = match shape {
        Shape::One => return items.first().map(|item| text_of(item).into()),
        Shape::Array => return Some(write_array(items.iter().map(text_of)).into()),
        Shape::ByLanguage => serde_json::to_string(&BTreeMap::from_iter(
            items.iter().map(|item| (language_of(item), text_of(item))),
        )),
        Shape::ArraysByLanguage => {
            let mut by_language = BTreeMap::<String, Vec<&str>>::new();
            for item in items {
                by_language
                    .entry(language_of(item))
                    .or_default()
                    .push(text_of(item));
            }
            serde_json::to_string(&by_language)
        }
    };
    json.ok().map(Cow::Owned)
}

/// <https://www.postgresql.org/docs/current/arrays.html#ARRAYS-IO>
fn write_array<'t>(elements: impl Iterator<Item = &'t str>) -> String {
    let quote = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    format!("{{{}}}", elements.map(quote).collect::<Vec<_>>().join(","))
}

/// The rows of the table `names`.
pub fn list_names(plan: &Plan) -> Vec<[Option<&str>; 3]> {
    let mut rows = Vec::new();
    for table in &plan.tables {
        let relation = Some(table.name.as_str());
        if let TableKey::Members(iri) | TableKey::Links(iri) | TableKey::Parts(iri) = &table.key {
            rows.push([relation, None, Some(iri.as_str())]);
        }
        for column in &table.columns {
            if let ColumnKey::Slot(slot) | ColumnKey::DatatypeOf(slot) = &column.key {
                rows.push([
                    relation,
                    Some(&column.name),
                    slot.path.last().map(String::as_str),
                ]);
            }
        }
    }
    rows
}

/// What the column `datatype` or `language` of `other_triples` remembers of its values.
fn find_other_qualifiers<'p>(plan: &'p mut Plan, column: &str) -> Option<&'p mut Vec<String>> {
    let position = plan.position(&TableKey::OtherTriples)?;
    let column = plan.tables[position]
        .columns
        .iter_mut()
        .find(|known| known.name == column)?;
    Some(&mut column.contents.as_mut()?.qualifiers)
}

/// For each object in `other_triples`, so that the way back has a rule for it.
pub fn remember_other_literal(plan: &mut Plan, object: Term<'_>) {
    let (column, qualifier) = match object {
        Term::Tagged(_, language) => ("language", language),
        Term::Typed(_, datatype) => ("datatype", datatype),
        Term::Iri(_) | Term::Blank(_) => return,
    };
    if let Some(known) = find_other_qualifiers(plan, column)
        && let Err(position) = known.binary_search_by(|known| known.as_str().cmp(qualifier))
    {
        known.insert(position, qualifier.to_owned());
    }
}

/// For a run that leaves most rows of `other_triples` as they are.
pub fn keep_other_literals(last: &Plan, plan: &mut Plan) {
    for name in ["datatype", "language"] {
        let column = last.column(&TableKey::OtherTriples, &ColumnKey::fixed(name));
        if let Some((earlier, known)) = column
            .and_then(|column| column.contents.as_ref())
            .zip(find_other_qualifiers(plan, name))
        {
            known.clone_from(&earlier.qualifiers);
        }
    }
}
