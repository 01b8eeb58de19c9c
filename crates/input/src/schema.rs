//! The JSON Schemas of Ethereum's values, for `#[schemars(with = "…")]`.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

macro_rules! patterns {
    ($($(#[$doc:meta])* $name:ident: $pattern:literal;)*) => {$(
        $(#[$doc])*
        pub enum $name {}

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn inline_schema() -> bool {
                true
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": "string", "pattern": $pattern })
            }
        }
    )*};
}

patterns! {
    /// An address.
    AddressText: "^0x[0-9a-fA-F]{40}$";
    /// A hash, bytes or a quantity.
    HexText: "^0x[0-9a-fA-F]*$";
    /// A whole number that may be too large for a double.
    UintText: "^(0|[1-9][0-9]*)$";
}
