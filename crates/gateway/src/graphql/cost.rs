//! Bounds on a query that hold before it is validated. The library's own limits come after steps that
//! deep nesting or fragments within fragments can already make too costly.

use async_graphql::{
    Request,
    parser::types::{ExecutableDocument, Selection, SelectionSet},
};

/// A field costs 1, a schema 25 more, and a context, a check or a search 100 more.
pub(super) const MAX_COST: usize = 600;
const MAX_BYTES: usize = 16 << 10;
/// The parser recurses once for each that is open.
const MAX_BRACKETS: usize = 128;
const MAX_SELECTIONS: usize = 2000;
/// Each alias of a large field, such as a schema's document, is a copy of it in the answer.
const MAX_ALIASES: usize = 16;

pub(super) fn check(request: &mut Request) -> Result<(), String> {
    if request.query.len() > MAX_BYTES
        || request.query.matches(['{', '[', '(']).count() > MAX_BRACKETS
    {
        return Err(format!("a query has at most 16 KiB and {MAX_BRACKETS} opening brackets"));
    }
    let document = request.parsed_query().map_err(|error| error.message)?;
    let operations =
        document.operations.iter().map(|(_, operation)| &operation.node.selection_set.node);
    let mut open: Vec<_> = operations
        .chain(document.fragments.values().map(|it| &it.node.selection_set.node))
        .collect();
    let (mut selections, mut aliases) = (0, 0);
    while let Some(set) = open.pop() {
        selections += set.items.len();
        aliases += set
            .items
            .iter()
            .filter(
                |item| matches!(&item.node, Selection::Field(field) if field.node.alias.is_some()),
            )
            .count();
        if selections > MAX_SELECTIONS || aliases > MAX_ALIASES {
            return Err(format!(
                "a query has at most {MAX_SELECTIONS} selections and {MAX_ALIASES} aliases, with its fragments written out"
            ));
        }
        open.extend(set.items.iter().filter_map(|item| within(document, &item.node)));
    }
    let mut operations = document.operations.iter();
    if operations.any(|(_, it)| cost(document, &it.node.selection_set.node, true) > MAX_COST) {
        return Err("Query is too complex.".into());
    }
    Ok(())
}

/// The selections have been counted, so no fragment holds itself.
fn cost(document: &ExecutableDocument, set: &SelectionSet, is_root: bool) -> usize {
    let of_item = |item: &Selection| {
        let (own, is_root) = match item {
            Selection::Field(field) => match field.node.name.node.as_str() {
                "context" | "check" | "schemas" if is_root => (101, false),
                "schema" if is_root => (26, false),
                _ => (1, false),
            },
            _ => (0, is_root),
        };
        own + within(document, item).map_or(0, |set| cost(document, set, is_root))
    };
    set.items.iter().map(|item| of_item(&item.node)).sum()
}

fn within<'a>(
    document: &'a ExecutableDocument,
    selection: &'a Selection,
) -> Option<&'a SelectionSet> {
    Some(match selection {
        Selection::Field(field) => &field.node.selection_set.node,
        Selection::InlineFragment(fragment) => &fragment.node.selection_set.node,
        Selection::FragmentSpread(spread) => {
            &document.fragments.get(&spread.node.fragment_name.node)?.node.selection_set.node
        }
    })
}
