use orbit_hooks_backend::{ANNOUNCED_PREFIX, Item};
use serde_json::Value;

use crate::store::item_from;

/// The item that one record of the table's stream announces. A deletion announces nothing.
pub fn streamed_item(record: &Value) -> Option<Item> {
    let image = &record["dynamodb"]["NewImage"];
    let scalar = |name: &str| Some(image[name]["S"].as_str().or(image[name]["N"].as_str())?.to_owned());
    item_from(scalar).filter(|item| item.key.pk.starts_with(ANNOUNCED_PREFIX))
}
