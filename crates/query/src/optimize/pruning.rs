//! Drops the branches of a join's sides whose terms cannot meet any of another side's.

use crate::compile::block::Block;
use crate::compile::form::Form;
use crate::plan::Variable;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;

/// One form of each shape that the variable has, if every block is sure to bind it.
fn shapes(blocks: &[Block], variable: &Variable) -> Option<Vec<Form>> {
    let mut shapes: Vec<Form> = Vec::new();
    for block in blocks {
        let form = &block
            .bindings
            .get(variable)
            .filter(|binding| binding.is_certain())?
            .form;
        if !shapes.iter().rev().any(|known| known.has_shape_of(form)) {
            shapes.push(form.clone());
        }
    }
    Some(shapes)
}

pub fn prune(sides: &mut [&mut Vec<Block>]) -> Result<()> {
    // A side of one block loses it only if the join is empty, which the join finds by itself.
    let mut pending: Vec<usize> = if sides.iter().any(|side| side.len() > 1) {
        (0..sides.len()).collect()
    } else {
        Vec::new()
    };
    while let Some(source) = pending.pop() {
        interrupt::check()?;
        let variables: Vec<Variable> = sides[source]
            .first()
            .into_iter()
            .flat_map(|block| block.bindings.keys().cloned())
            .collect();
        for variable in variables {
            let is_target = |target: &usize| {
                *target != source
                    && sides[*target].len() > 1
                    && sides[*target]
                        .iter()
                        .any(|block| block.bindings.contains_key(&variable))
            };
            let targets: Vec<usize> = (0..sides.len()).filter(is_target).collect();
            let Some(shapes) = targets
                .first()
                .and_then(|_| shapes(sides[source], &variable))
            else {
                continue;
            };
            for target in targets {
                let before = sides[target].len();
                sides[target].retain(|block| {
                    block.bindings.get(&variable).is_none_or(|binding| {
                        !binding.is_certain()
                            || shapes.iter().any(|shape| shape.may_meet(&binding.form))
                    })
                });
                if sides[target].len() < before && !pending.contains(&target) {
                    pending.push(target);
                }
            }
        }
    }
    Ok(())
}
