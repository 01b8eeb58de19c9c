//! GraphQL's types, made from the JSON Schemas of the Rust types. A field is null when it is unknown or
//! was not asked for, and `unavailable` tells which.

use std::collections::{BTreeMap, BTreeSet};

use async_graphql::{
    Value as Data,
    dynamic::{Field, FieldFuture, Object, TypeRef},
};
use schemars::{JsonSchema, SchemaGenerator, generate::SchemaSettings};
use serde_json::{Map, Value};

/// The scalar for a value of any shape.
pub(super) const JSON: &str = "JSON";

/// The Rust types that have another name here. Those that share one are joined.
const NAMES: [(&str, &str); 4] = [
    ("NativeBalance", "Balance"),
    ("TokenBalance", "Balance"),
    ("Record", "SchemaRecord"),
    ("Page", "SchemaPage"),
];
/// The fields that are given whole, so that a query names none of their parts.
const WHOLE: [(&str, &str); 6] = [
    ("Check", "rule"),
    ("Checked", "mco"),
    ("Checked", "witness"),
    ("Vcp", "emergency"),
    ("Vcp", "profile"),
    ("Vcp", "hooks"),
];
/// Fields that answer under a second name, as `(second, first)`.
const ALIASES: [(&str, &str); 1] = [("sha_256", "sha256")];

/// Each field's type and description.
type Fields = BTreeMap<String, (TypeRef, Option<String>)>;

pub(super) struct Types {
    generator: SchemaGenerator,
    objects: BTreeMap<String, Fields>,
    /// The Rust types whose fields are added, or are being added: a wallet holds wallets.
    begun: BTreeSet<String>,
}

impl Types {
    pub(super) fn new() -> Self {
        let generator = SchemaSettings::draft2020_12().for_serialize().into_generator();
        Self { generator, objects: BTreeMap::new(), begun: BTreeSet::new() }
    }

    /// Adds `T` and every type in it, and returns its name.
    pub(super) fn add<T: JsonSchema>(&mut self) -> String {
        let schema = self.generator.subschema_for::<T>();
        self.type_of(schema.as_value()).to_string()
    }

    /// Gives an object a field that is never null.
    pub(super) fn require(&mut self, object: &str, field: &str, kind: TypeRef, about: &str) {
        let kind = TypeRef::NonNull(kind.into());
        let fields = self.objects.entry(object.into()).or_default();
        fields.insert(field.into(), (kind, Some(about.into())));
    }

    /// The objects, whose fields are read from their parent's JSON.
    pub(super) fn into_objects(self) -> impl Iterator<Item = Object> {
        self.objects.into_iter().map(|(name, fields)| {
            let fields = fields.into_iter().map(|(name, (kind, about))| member(name, kind, about));
            fields.fold(Object::new(name), Object::field)
        })
    }

    fn type_of(&mut self, schema: &Value) -> TypeRef {
        if let Some(reference) = schema["$ref"].as_str() {
            return self.defined(reference.rsplit('/').next().unwrap_or_default());
        }
        let variants = schema["anyOf"].as_array().or(schema["oneOf"].as_array());
        if let Some(variant) = variants.into_iter().flatten().find(|it| it["type"] != "null") {
            return self.type_of(variant);
        }
        let kinds =
            schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), |it| it);
        match kinds.iter().filter_map(Value::as_str).find(|&kind| kind != "null") {
            Some("array") => {
                TypeRef::List(TypeRef::NonNull(self.type_of(&schema["items"]).into()).into())
            }
            Some("string") => TypeRef::named(TypeRef::STRING),
            Some("integer") => TypeRef::named(TypeRef::INT),
            Some("number") => TypeRef::named(TypeRef::FLOAT),
            Some("boolean") => TypeRef::named(TypeRef::BOOLEAN),
            _ => TypeRef::named(JSON),
        }
    }

    fn defined(&mut self, rust_name: &str) -> TypeRef {
        let schema = self.generator.definitions().get(rust_name).cloned().unwrap_or_default();
        let properties = properties(&schema);
        if properties.is_empty() {
            return self.type_of(&schema);
        }
        let name = NAMES.iter().find(|(rust, _)| *rust == rust_name).map_or(rust_name, |it| it.1);
        if !self.begun.insert(rust_name.into()) {
            return TypeRef::named(name);
        }
        for (field, schema) in properties {
            let is_whole = WHOLE.contains(&(name, &field));
            let kind = if is_whole { TypeRef::named(JSON) } else { self.type_of(&schema) };
            let about = schema["description"].as_str().map(String::from);
            let aliases = ALIASES.iter().filter(|(_, first)| *first == field);
            for field in aliases.map(|(second, _)| *second).chain([field.as_str()]) {
                let fields = self.objects.entry(name.into()).or_default();
                fields.insert(field.into(), (kind.clone(), about.clone()));
            }
        }
        TypeRef::named(name)
    }
}

/// Its own properties, and those of a part that is flattened into it and may be absent.
fn properties(schema: &Value) -> Map<String, Value> {
    let parts = schema["anyOf"].as_array().into_iter().flatten().chain([schema]);
    parts.filter_map(|part| part["properties"].as_object().cloned()).flatten().collect()
}

fn member(name: String, kind: TypeRef, about: Option<String>) -> Field {
    let alias = ALIASES.iter().find(|(second, _)| *second == name);
    let key = alias.map_or(name.clone(), |(_, first)| (*first).into());
    let field = Field::new(name, kind, move |context| {
        let value = match context.parent_value.as_value() {
            Some(Data::Object(members)) => members.get(key.as_str()),
            _ => None,
        };
        FieldFuture::from_value(value.filter(|&value| *value != Data::Null).cloned())
    });
    about.into_iter().fold(field, Field::description)
}
