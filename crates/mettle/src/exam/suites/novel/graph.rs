//! Infer how a graph's nodes were coloured.

use std::collections::BTreeSet;

use serde_json::{Map, json};

use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask},
};

pub(super) fn attempt(dice: &mut Dice, level: usize) -> Option<Puzzle> {
    let count = 8 + level;
    let mut edges: BTreeSet<_> = (1..count).map(|node| (dice.below(node), node)).collect();
    for _ in 0..2 + level {
        let node = 1 + dice.below(count - 1);
        edges.insert((dice.below(node), node));
    }
    let joined = |a: usize, b: usize| edges.contains(&(a.min(b), a.max(b)));
    let neighbours = |node| (0..count).filter(move |&other| joined(node, other));
    let mut distance: Vec<_> = (0..count).map(|node| if node == 0 { 0 } else { count }).collect();
    for node in (1..count).cycle().take(count * count) {
        distance[node] =
            neighbours(node).map(|other| distance[other] + 1).fold(distance[node], usize::min);
    }
    let is_red = |rule: usize, node: usize| match rule {
        0 => neighbours(node).count() % 2 == 0,
        1 => neighbours(node).count() >= 3,
        2 => distance[node] % 2 == 0,
        _ => neighbours(node).any(|a| neighbours(node).any(|b| joined(a, b))),
    };

    let (rule, nodes) = (dice.below(4), dice.shuffled(0..count));
    let (shown, hidden) = nodes.split_at(3);
    let agrees = |other, nodes: &[usize]| {
        nodes.iter().all(|&node| is_red(other, node) == is_red(rule, node))
    };
    let name = |node: usize| char::from(b'A' + node as u8);
    let right: Vec<_> =
        hidden.iter().filter(|&&node| is_red(rule, node)).map(|&node| name(node)).collect();
    let is_fair = (1..hidden.len()).contains(&right.len())
        && (0..4).all(|other| !agrees(other, shown) || agrees(other, hidden));
    is_fair.then(|| {
        let colour = |&node: &usize| (name(node).into(), json!(if is_red(rule, node) { "red" } else { "blue" }));
        let edges: Vec<_> = edges.iter().map(|&(a, b)| format!("{}-{}", name(a), name(b))).collect();
        let instruction = "One of these rules decides which nodes are red: an even number of neighbours; three or more \
                           neighbours; an even distance from A, 0 included; being in a triangle. Name the red nodes that \
                           are not in `colours`.";
        ask("graph", instruction, json!({ "edges": edges, "colours": shown.iter().map(colour).collect::<Map<_, _>>() })).set(right)
    })
}
