//! The GraphQL face.

mod cost;
mod query;
mod types;

use std::sync::{Arc, LazyLock};

use async_graphql::{
    Request, Response, ServerError,
    dynamic::{Scalar, Schema},
};
use types::Types;

use crate::{Caller, Gateway};

/// Enough for the introspection query of the usual tools.
const MAX_DEPTH: usize = 16;

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let mut types = Types::new();
    let query = query::root(&mut types);
    let json = Scalar::new(types::JSON).description("A scalar that can represent any JSON value.");
    let schema = Schema::build(query.type_name(), None, None).register(query).register(json);
    let schema = types.into_objects().fold(schema, |schema, object| schema.register(object));
    schema.limit_depth(MAX_DEPTH).finish().expect("every type that is named is registered")
});

pub(crate) fn sdl() -> String {
    SCHEMA.sdl()
}

pub(crate) async fn execute(
    gateway: Arc<Gateway>,
    caller: Caller,
    mut request: Request,
) -> Response {
    let mut response = match cost::check(&mut request) {
        Ok(()) => SCHEMA.execute(request.data(gateway).data(caller)).await,
        Err(problem) => Response::from_errors(vec![ServerError::new(problem, None)]),
    };
    for error in &mut response.errors {
        // No field of the root may be null, and the library would leave one that has failed out.
        response.data = async_graphql::Value::Null;
        if error.message.starts_with("Query is") {
            error.message += &format!(
                " The limits are a depth of {MAX_DEPTH} and a cost of {}.",
                cost::MAX_COST
            );
        }
        if error.extensions.is_none() {
            error.extensions.get_or_insert_default().set("code", "invalid_query");
        }
    }
    response
}
