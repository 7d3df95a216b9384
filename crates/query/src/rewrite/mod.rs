//! Rewrites of the plan, which know nothing of tables. None changes an answer.

mod distinct_before_order;
mod filter_placement;

use crate::plan::{Plan, Step};

pub struct Rewrite {
    pub name: &'static str,
    /// Changes one node, whose parts have had their turn.
    change_node: fn(&mut Plan),
}

/// In the order in which they run.
pub const REWRITES: &[Rewrite] = &[
    Rewrite {
        name: "filter_placement",
        change_node: filter_placement::change_node,
    },
    Rewrite {
        name: "distinct_before_order",
        change_node: distinct_before_order::change_node,
    },
];

pub fn run_all(plan: &mut Plan) {
    REWRITES.iter().for_each(|rewrite| rewrite.run(plan));
}

impl Rewrite {
    pub fn run(&self, plan: &mut Plan) {
        match plan {
            Plan::Join(parts) | Plan::Union(parts) => {
                parts.iter_mut().for_each(|part| self.run(part))
            }
            Plan::InEachGraph(_, inner) => self.run(inner),
            Plan::Steps(start, steps) => {
                self.run(start);
                for step in steps {
                    if let Step::Join(other) | Step::Minus(other) | Step::Optional(other, _) = step
                    {
                        self.run(other);
                    }
                }
            }
            Plan::Triple(_) | Plan::Closure(_) | Plan::Values(..) | Plan::GraphNames(_) => {}
        }
        (self.change_node)(plan);
    }
}
