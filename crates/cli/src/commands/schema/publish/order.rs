//! The order in which a folder's schemas are published.

use mcp3_dmcp::{Reference, version_of};

use super::draft::Draft;

/// Each comes after those that it refers to, and a version after its name and the versions below it.
/// A circle of references is cut anywhere, since all are in one transaction.
pub(super) fn sorted(mut left: Vec<Draft>) -> Vec<Draft> {
    left.sort_by_key(|draft| (name_of(draft).to_owned(), version_of(draft.id.as_str())));
    let mut sorted = Vec::new();
    while !left.is_empty() {
        let is_free = |place: usize| {
            let draft = &left[place];
            let is_needed = |other: &Draft| {
                other.id != draft.id
                    && draft.document.references().contains(&Reference::Id(other.id.to_string()))
            };
            !left.iter().any(is_needed)
                && left[..place].iter().all(|it| name_of(it) != name_of(draft))
        };
        let next = (0..left.len()).find(|&place| is_free(place)).unwrap_or(0);
        sorted.push(left.remove(next));
    }
    sorted
}

pub(super) fn name_of(draft: &Draft) -> &str {
    let id = draft.id.as_str();
    id.rsplit_once('@').map_or(id, |(name, _)| name)
}
