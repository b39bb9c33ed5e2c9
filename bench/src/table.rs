//! The table behind the DynamoDB mock. It checks no conditions, since one request runs at a time.

use orbit_hooks_backend::ScanPage;
use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use async_trait::async_trait;
use orbit_hooks_backend::{Item, Key, Store, StoreError, Write};
use serde_json::{Value, json};

#[derive(Default)]
pub(crate) struct Table(Mutex<BTreeMap<Key, Item>>);

fn text(value: &Value) -> String {
    value["S"]
        .as_str()
        .or(value["N"].as_str())
        .unwrap_or_default()
        .into()
}

fn key(attributes: &Value) -> Key {
    Key::new(text(&attributes["pk"]), text(&attributes["sk"]))
}

fn attributes(item: &Item) -> Value {
    let mut attributes = json!({
        "pk": { "S": item.key.pk }, "sk": { "S": item.key.sk }, "version": { "S": item.version },
        "format": { "N": item.format.to_string() }, "data": { "S": item.data },
    });
    item.expires_at
        .inspect(|at| attributes["expires_at"] = json!({ "N": at.to_string() }));
    attributes
}

impl Table {
    pub(crate) fn items(&self) -> MutexGuard<'_, BTreeMap<Key, Item>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn range(&self, pk: &str, range: Option<(&str, &str)>) -> Vec<Item> {
        let (first, last) = range.unwrap_or(("", "\u{10FFFF}"));
        self.items()
            .range(Key::new(pk, first)..=Key::new(pk, last))
            .map(|(_, item)| item.clone())
            .collect()
    }

    fn put(&self, sent: &Value) {
        let version = text(&sent["version"]);
        let data = text(&sent["data"]);
        let expires_at = text(&sent["expires_at"]);
        self.items().insert(
            key(sent),
            Item {
                key: key(sent),
                version,
                format: 1,
                data,
                expires_at: expires_at.parse().ok(),
            },
        );
    }

    /// `None` for an operation that is not DynamoDB's.
    pub(crate) fn answer(&self, operation: &str, request: &Value) -> Option<Value> {
        match operation {
            "GetItem" => {
                return Some(
                    self.items()
                        .get(&key(&request["Key"]))
                        .map_or(json!({}), |it| json!({ "Item": attributes(it) })),
                );
            }
            "Query" => {
                let [pk, first, last] = [":pk", ":first", ":last"]
                    .map(|name| text(&request["ExpressionAttributeValues"][name]));
                let items = self.range(&pk, (!last.is_empty()).then_some((&first, &last)));
                return Some(
                    json!({ "Count": items.len(), "Items": items.iter().map(attributes).collect::<Value>() }),
                );
            }
            "BatchGetItem" => {
                let (table, wanted) = request["RequestItems"].as_object()?.iter().next()?;
                let items = self.items();
                let found = wanted["Keys"]
                    .as_array()?
                    .iter()
                    .filter_map(|it| items.get(&key(it)));
                return Some(
                    json!({ "Responses": { table: found.map(attributes).collect::<Value>() } }),
                );
            }
            "PutItem" => self.put(&request["Item"]),
            "TransactWriteItems" => {
                for write in request["TransactItems"].as_array()? {
                    write.get("Put").inspect(|put| self.put(&put["Item"]));
                    write
                        .get("Delete")
                        .inspect(|delete| drop(self.items().remove(&key(&delete["Key"]))));
                }
            }
            _ => return None,
        }
        Some(json!({}))
    }
}

/// So that the product's own rules can fill it.
#[async_trait]
impl Store for Table {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        Ok(self.items().get(key).cloned())
    }

    async fn scan(&self, prefix: &str, _: Option<&Key>) -> Result<ScanPage, StoreError> {
        let keys = self
            .items()
            .keys()
            .filter(|key| key.pk.starts_with(prefix))
            .cloned()
            .collect();
        Ok(ScanPage { keys, next: None })
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        Ok(self.range(pk, range))
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError> {
        for write in writes {
            match write {
                Write::Put(item, _) | Write::Announce(item, ..) => {
                    drop(self.items().insert(item.key.clone(), item))
                }
                Write::Delete(key, _) => drop(self.items().remove(&key)),
                Write::Check(..) => {}
            }
        }
        Ok(())
    }
}
