//! Circles among siblings: the children of one module, and that module's own file.
//!
//! A child counts as one with all that is below it. That covers any circle of single files too,
//! which is a circle among the siblings of the lowest module that holds them all.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::path::Path;

use anyhow::Result;

use crate::modules;
use crate::names::Segments;
use crate::uses::{Use, uses};

/// Siblings that all depend on one another. It is shown as the uses that tie them together.
#[derive(Debug)]
pub struct Circle {
    uses: Vec<Use>,
}

/// The circles in the crate whose root is this file, such as `src/lib.rs`.
pub fn circles(root: &Path) -> Result<Vec<Circle>> {
    let uses = uses(&modules::read(root)?);
    let edges: Vec<Edge> = uses.iter().map(between_siblings).collect();

    // A use is on a circle if its end leads back to its start.
    let mut circles: BTreeMap<_, Vec<Use>> = BTreeMap::new();
    for (one, edge) in uses.into_iter().zip(&edges) {
        let reached = reachable(&edge.to, &edges);
        if reached.contains(&edge.from) {
            // The members of one circle all reach the same siblings.
            circles.entry(reached).or_default().push(one);
        }
    }
    Ok(circles.into_values().map(|uses| Circle { uses }).collect())
}

struct Edge {
    from: Segments,
    to: Segments,
}

/// Cuts the modules of both files just after they part. A module's own file is its child `self`.
fn between_siblings(one: &Use) -> Edge {
    let [from, to] =
        [&one.user, &one.used].map(|file| [&file.module[..], &["self".into()]].concat());
    let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    Edge { from: from[..=shared].into(), to: to[..=shared].into() }
}

fn reachable<'a>(start: &'a Segments, edges: &'a [Edge]) -> BTreeSet<&'a Segments> {
    let (mut reached, mut waiting) = (BTreeSet::new(), vec![start]);
    while let Some(sibling) = waiting.pop() {
        if reached.insert(sibling) {
            waiting.extend(edges.iter().filter(|edge| edge.from == *sibling).map(|edge| &edge.to));
        }
    }
    reached
}

impl Display for Circle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.uses.iter().try_for_each(|Use { user, used, example }| {
            writeln!(f, "{} uses {} ({example})", user.path.display(), used.path.display())
        })
    }
}
