//! The case format as a JSON Schema, for editors.

use serde_json::{Map, json};

use super::keys::{Key, TOP, Value};

pub fn schema() -> serde_json::Value {
    let mut schema = describe(&Value::Table(TOP));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "Meniscus case".into();
    schema["required"] = json!(["mesh", "initial", "time"]);
    schema
}

fn describe(value: &Value) -> serde_json::Value {
    match value {
        Value::Number => json!({ "type": ["number", "string"] }),
        Value::Text => json!({ "type": "string" }),
        Value::Choice(choices) => json!({ "enum": choices }),
        Value::List(item) => json!({ "type": "array", "items": describe(item) }),
        Value::Named(item) => json!({ "type": "object", "additionalProperties": describe(item) }),
        Value::Either(first, second) => json!({ "anyOf": [describe(first), describe(second)] }),
        Value::Table(keys) => {
            let property = |Key { name, value, help }: &Key| {
                let mut property = describe(value);
                property["description"] = (*help).into();
                (name.to_string(), property)
            };
            json!({ "type": "object", "properties": keys.iter().map(property).collect::<Map<_, _>>(), "additionalProperties": false })
        }
    }
}
