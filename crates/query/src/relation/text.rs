//! The tree as indented text, for tests and for people. `docs/architecture.md` shows one.
//!
//! Each node has its estimated rows, its keys and its nullable columns in brackets. A subquery
//! within an expression is `#1`, and stands below that expression.

use super::estimate::Statistics;
use super::{Grouping, Input, Join, JoinMethod, Projection, Reach, Relation, Tree};
use super::{column_name, subquery_of};
use rdb2rdf_common::error::Result;
use rdb2rdf_mapping::keys::Key;
use rdb2rdf_sql::{Alias, Expr, Piece, SortKey, Sql};

impl Tree {
    pub fn to_text(&self, statistics: &dyn Statistics) -> Result<String> {
        let mut writer = Writer {
            statistics,
            text: String::new(),
            depth: 0,
        };
        if self.join_method == JoinMethod::Hashing {
            writer.line("join by hashing");
        }
        for (name, projection) in &self.shared {
            writer.projection(&format!("shared {} = ", name.readable()), projection)?;
        }
        for projection in &self.results {
            writer.projection("", projection)?;
        }
        Ok(writer.text)
    }
}

struct Writer<'w> {
    statistics: &'w dyn Statistics,
    text: String,
    depth: usize,
}

fn facts(rows: f64, keys: &[Key], nullable: Vec<String>) -> String {
    let mut facts = vec![format!("rows {rows:.0}")];
    facts.extend(keys.iter().map(|key| format!("key ({})", key.join(", "))));
    if !nullable.is_empty() {
        facts.push(format!("nullable {}", nullable.join(", ")));
    }
    format!("[{}]", facts.join("; "))
}

/// Puts a number in place of each subquery, and adds that to the list.
fn take_subqueries(value: &mut Expr, subqueries: &mut Vec<Projection>) {
    let Some(subquery) = subquery_of(value) else {
        return value.for_each_operand_mut(|operand| take_subqueries(operand, subqueries));
    };
    subqueries.push(subquery.clone());
    let word = if matches!(value, Expr::Exists(_)) {
        "exists "
    } else {
        ""
    };
    *value = Expr::Deparsed(vec![Piece::Text(format!("{word}#{}", subqueries.len()))]);
}

fn nullable_columns(relation: &Relation) -> Vec<String> {
    let mut names: Vec<String> = match (relation, relation.projections().first()) {
        (Relation::Table(source), _) => {
            let columns = source.table.iter().flat_map(|table| &table.columns);
            columns.map(|column| column.name.clone()).collect()
        }
        (_, Some(first)) => (0..first.columns.len()).map(column_name).collect(),
        _ => Vec::new(),
    };
    names.retain(|name| relation.may_be_null(name));
    names
}

impl Writer<'_> {
    fn line(&mut self, text: &str) {
        self.text.extend([&"  ".repeat(self.depth), text, "\n"]);
    }

    fn nested(&mut self, heading: &str, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.line(heading);
        self.depth += 1;
        write(self)?;
        self.depth -= 1;
        Ok(())
    }

    /// A line of expressions, between `before` and `after`.
    fn expressions(&mut self, before: &str, values: &[Expr], after: &str) -> Result<()> {
        let mut subqueries = Vec::new();
        let text_of = |value: &Expr| {
            let mut value = value.clone();
            take_subqueries(&mut value, &mut subqueries);
            value.readable()
        };
        let texts: Vec<String> = values.iter().map(text_of).collect();
        self.nested(&format!("{before}{}{after}", texts.join(", ")), |writer| {
            let mut numbered = subqueries.iter().zip(1..);
            numbered.try_for_each(|(subquery, number)| {
                writer.projection(&format!("#{number} = "), subquery)
            })
        })
    }

    fn projection(&mut self, label: &str, projection: &Projection) -> Result<()> {
        let mut heading = match projection.grouping {
            Grouping::None => "select".to_owned(),
            Grouping::Distinct => "select distinct".to_owned(),
            Grouping::AllRows => "aggregate".to_owned(),
            Grouping::ByFirstColumns(count) => {
                format!(
                    "group by ({})",
                    (0..count).map(column_name).collect::<Vec<_>>().join(", ")
                )
            }
        };
        if projection.slice.offset > 0 {
            heading += &format!(", offset {}", projection.slice.offset);
        }
        if let Some(limit) = projection.slice.limit {
            heading += &format!(", limit {limit}");
        }
        if projection.is_fenced {
            heading += ", fenced";
        }
        let names = (0..projection.columns.len()).map(column_name);
        let nullable = names.filter(|name| projection.may_be_null(name)).collect();
        let rows = projection.estimate_rows(self.statistics)?;
        let facts = facts(rows, projection.key().as_slice(), nullable);
        self.nested(&format!("{label}{heading}  {facts}"), |writer| {
            for (position, value) in projection.columns.iter().enumerate() {
                let label = format!("{} = ", column_name(position));
                writer.expressions(&label, std::slice::from_ref(value), "")?;
            }
            for SortKey {
                value, descends, ..
            } in &projection.order
            {
                let direction = if *descends { " descending" } else { "" };
                writer.expressions("order by ", std::slice::from_ref(value), direction)?;
            }
            writer.join(&projection.rows, "where ")
        })
    }

    fn join(&mut self, join: &Join, before_condition: &str) -> Result<()> {
        for input in &join.inputs {
            self.input(input, join.estimate_input(input, self.statistics)?)?;
        }
        for right in &join.outer_joins {
            self.nested("outer join", |writer| writer.join(right, "on "))?;
        }
        let mut conditions = join.conditions.chunks(1);
        conditions.try_for_each(|test| self.expressions(before_condition, test, ""))
    }

    fn input(&mut self, input: &Input, rows: f64) -> Result<()> {
        let lateral = if input.reach == Reach::OtherInputs {
            "lateral "
        } else {
            ""
        };
        let label = format!("from {} = {lateral}", input.alias.readable());
        let facts = facts(
            rows,
            &input.relation.keys(),
            nullable_columns(&input.relation),
        );
        let heading = |what: &str| format!("{label}{what}  {facts}");
        let named = |word: &str, name: &Alias| heading(&format!("{word} {}", name.readable()));
        match &*input.relation {
            Relation::Table(source) => self.line(&heading(&source.relation.readable())),
            Relation::Store(table) => self.line(&heading(&format!("rdb2rdf.{}", table.name()))),
            Relation::Named(name) => self.line(&named("rows of", name)),
            Relation::Elements(array) => {
                let (before, after) = (format!("{label}elements of "), format!("  {facts}"));
                self.expressions(&before, std::slice::from_ref(array), &after)?;
            }
            Relation::Values(rows) => self.nested(&heading("values"), |writer| {
                rows.iter()
                    .try_for_each(|row| writer.expressions("(", row, ")"))
            })?,
            Relation::Projection(projection) => self.projection(&label, projection)?,
            Relation::Union(branches) => self.nested(&heading("union"), |writer| {
                branches
                    .iter()
                    .try_for_each(|branch| writer.projection("", branch))
            })?,
            Relation::Recursion(recursion) => {
                self.nested(&named("recursion", &recursion.name), |writer| {
                    writer.projection("start = ", &recursion.start)?;
                    writer.projection("step = ", &recursion.step)
                })?
            }
        }
        Ok(())
    }
}
