//! The case format as a JSON Schema, for editors.

use serde_json::{Map, Value, json};

use super::keys::TOP;
use super::row::{Key, KeyDefault, ValueKind};

pub fn schema() -> Value {
    let required = TOP.iter().filter(|key| matches!(key.default, KeyDefault::Required));
    let mut schema = describe(&ValueKind::Table(TOP));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "Meniscus case".into();
    schema["required"] = required.map(|key| key.name).collect();
    schema
}

fn describe(kind: &ValueKind) -> Value {
    match kind {
        ValueKind::Number | ValueKind::Field => json!({ "type": ["number", "string"] }),
        ValueKind::Text => json!({ "type": "string" }),
        ValueKind::Switch => json!({ "type": "boolean" }),
        ValueKind::Choice(choices) => json!({ "enum": choices }),
        ValueKind::List(item) => json!({ "type": "array", "items": describe(item) }),
        ValueKind::Named(item) => json!({ "type": "object", "additionalProperties": describe(item) }),
        ValueKind::Either(first, second) => json!({ "anyOf": [describe(first), describe(second)] }),
        ValueKind::Table(keys) => {
            let properties: Map<_, _> = keys.iter().map(|key| (key.name.into(), property(key))).collect();
            json!({ "type": "object", "properties": properties, "additionalProperties": false })
        }
    }
}

fn property(key: &Key) -> Value {
    let mut property = describe(&key.kind);
    property["description"] = match key.default {
        KeyDefault::Required | KeyDefault::Optional("") => key.help.into(),
        _ => format!("{}. Default: {}", key.help, key.default.in_words()).into(),
    };
    property
}
