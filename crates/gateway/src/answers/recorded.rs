//! An answer that the store holds.

use std::{borrow::Cow, marker::PhantomData};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

/// A `T` as it was written down, perhaps by an earlier version. It is given back unchanged.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct Recorded<T>(pub(crate) Value, #[serde(skip)] PhantomData<fn() -> T>);

impl<T> Recorded<T> {
    pub(crate) fn from_json(json: Value) -> Self {
        Self(json, PhantomData)
    }

    pub(crate) fn of(answer: &T) -> Self
    where
        T: Serialize,
    {
        Self::from_json(json!(answer))
    }

    /// As this version's type, if it fits that.
    pub fn read(&self) -> Option<T>
    where
        T: DeserializeOwned,
    {
        T::deserialize(&self.0).ok()
    }
}

impl<T: JsonSchema> JsonSchema for Recorded<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("Recorded_{}", T::schema_name()).into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}
