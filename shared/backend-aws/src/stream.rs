use orbit_hooks_backend::{ANNOUNCED_PREFIX, Item};
use serde::Deserialize;
use serde_json::Value;

use crate::store::Attributes;

/// The item that one record of the table's stream announces. A deletion announces nothing.
pub fn streamed_item(record: &Value) -> Option<Item> {
    let item = Attributes::deserialize(&record["dynamodb"]["NewImage"]).ok()?.into_item().ok();
    item.filter(|item| item.key.pk.starts_with(ANNOUNCED_PREFIX))
}
