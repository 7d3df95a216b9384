//! Drops the branches of a join's sides whose terms cannot meet any of another side's.

use crate::plan::Variable;
use crate::terms::block::Block;
use crate::terms::form::Form;
use rdb2rdf_common::error::Result;
use rdb2rdf_common::interrupt;

pub fn prune(sides: &mut [&mut Vec<Block>]) -> Result<()> {
    // A side of one block loses it only if the join is empty, which the join finds by itself.
    if sides.iter().all(|side| side.len() <= 1) {
        return Ok(());
    }
    // The sides that may still prune others. One that has lost a block comes again.
    let mut pending: Vec<usize> = (0..sides.len()).collect();
    while let Some(source) = pending.pop() {
        interrupt::check()?;
        let first = sides[source].first();
        let variables: Vec<Variable> = first
            .into_iter()
            .flat_map(|block| block.bindings.keys().cloned())
            .collect();
        for variable in variables {
            for target in prune_by_variable(sides, source, &variable) {
                if !pending.contains(&target) {
                    pending.push(target);
                }
            }
        }
    }
    Ok(())
}

/// Gives the sides that have lost blocks.
fn prune_by_variable(
    sides: &mut [&mut Vec<Block>],
    source: usize,
    variable: &Variable,
) -> Vec<usize> {
    let may_lose = |side: &[Block]| {
        side.len() > 1
            && side
                .iter()
                .any(|block| block.bindings.contains_key(variable))
    };
    let mut targets: Vec<usize> = (0..sides.len())
        .filter(|side| *side != source && may_lose(sides[*side]))
        .collect();
    if targets.is_empty() {
        return targets;
    }
    let Some(shapes) = find_shapes(sides[source], variable) else {
        return Vec::new();
    };
    let may_match = |block: &Block| match block.bindings.get(variable) {
        Some(binding) if binding.is_certain() => {
            shapes.iter().any(|shape| shape.may_meet(&binding.form))
        }
        _ => true,
    };
    targets.retain(|target| {
        let count_before = sides[*target].len();
        sides[*target].retain(may_match);
        sides[*target].len() < count_before
    });
    targets
}

/// One form of each shape that the variable has, if every block is sure to bind it.
fn find_shapes(blocks: &[Block], variable: &Variable) -> Option<Vec<Form>> {
    let mut shapes: Vec<Form> = Vec::new();
    for block in blocks {
        let binding = block
            .bindings
            .get(variable)
            .filter(|binding| binding.is_certain())?;
        if !shapes
            .iter()
            .rev()
            .any(|known| known.has_shape_of(&binding.form))
        {
            shapes.push(binding.form.clone());
        }
    }
    Some(shapes)
}
