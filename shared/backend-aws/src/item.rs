//! An item as the table and its stream hold it.

use std::collections::HashMap;

use aws_sdk_dynamodb::types::AttributeValue::{self, N, S};
use orbit_hooks_backend::{Failure, Item, Key, StoreError};
use serde_json::Value;

pub(crate) type Attributes = HashMap<String, AttributeValue>;

pub(crate) fn key_attributes(key: &Key) -> Attributes {
    [
        ("pk".into(), S(key.pk.clone())),
        ("sk".into(), S(key.sk.clone())),
    ]
    .into()
}

pub(crate) fn stored_key(attributes: &Attributes) -> Option<Key> {
    let part = |name| attributes.get(name)?.as_s().ok();
    Some(Key::new(part("pk")?, part("sk")?))
}

pub(crate) fn attributes(item: &Item) -> Attributes {
    let mut attributes = key_attributes(&item.key);
    attributes.extend([
        ("version".into(), S(item.version.clone())),
        ("format".into(), N(item.format.to_string())),
        ("data".into(), S(item.data.clone())),
    ]);
    attributes.extend(
        item.expires_at
            .map(|at| ("expires_at".into(), N(at.to_string()))),
    );
    attributes
}

fn item_from(mut field: impl FnMut(&str) -> Option<String>) -> Option<Item> {
    Some(Item {
        key: Key {
            pk: field("pk")?,
            sk: field("sk")?,
        },
        version: field("version")?,
        format: field("format")?.parse().ok()?,
        data: field("data")?,
        expires_at: field("expires_at").and_then(|at| at.parse().ok()),
    })
}

pub(crate) fn stored_item(mut attributes: Attributes) -> Result<Item, StoreError> {
    let field = |name: &str| match attributes.remove(name)? {
        S(text) | N(text) => Some(text),
        _ => None,
    };
    let foreign = || Failure::new("DynamoDB", "an item is not one that orbit-hooks wrote");
    item_from(field).ok_or_else(|| StoreError::Unavailable(foreign()))
}

/// The item that one record of the table's stream shows. A deletion shows none.
pub fn streamed_item(record: &Value) -> Option<Item> {
    let image = &record["dynamodb"]["NewImage"];
    item_from(|name| {
        Some(
            image[name]["S"]
                .as_str()
                .or(image[name]["N"].as_str())?
                .to_owned(),
        )
    })
}
