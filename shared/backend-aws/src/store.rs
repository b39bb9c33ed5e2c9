use async_trait::async_trait;
use orbit_hooks_backend::{Expect, Failure, Item, Key, Store, StoreError, Write, random_id};
use serde::{Deserialize, Serialize, de::IgnoredAny};
use serde_json::{Value, json};

use crate::{
    Account,
    service::{Api, Error, Service},
};

const API: Api = Api {
    id: "DYNAMODB",
    name: "dynamodb",
    target: "DynamoDB_20120810",
    content_type: "application/x-amz-json-1.0",
};

pub struct DynamoDb {
    service: Service,
    table: String,
}

/// A string or a number, as DynamoDB writes it.
#[derive(Serialize, Deserialize)]
enum Scalar {
    S(String),
    N(String),
}

/// An item as DynamoDB and its stream write it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Attributes {
    pk: Scalar,
    sk: Scalar,
    version: Scalar,
    format: Scalar,
    data: Scalar,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_at: Option<Scalar>,
}

impl Attributes {
    fn of(Item { key, version, format, data, expires_at }: Item) -> Self {
        Self {
            pk: Scalar::S(key.pk),
            sk: Scalar::S(key.sk),
            version: Scalar::S(version),
            format: Scalar::N(format.to_string()),
            data: Scalar::S(data),
            expires_at: expires_at.map(|at| Scalar::N(at.to_string())),
        }
    }

    pub(crate) fn into_item(self) -> Result<Item, StoreError> {
        let text = |(Scalar::S(text) | Scalar::N(text))| text;
        let foreign = |_| {
            StoreError::Unavailable(Failure::new("DynamoDB", "an item is not one that orbit-hooks wrote"))
        };
        Ok(Item {
            key: Key { pk: text(self.pk), sk: text(self.sk) },
            version: text(self.version),
            format: text(self.format).parse().map_err(foreign)?,
            data: text(self.data),
            expires_at: self.expires_at.and_then(|at| text(at).parse().ok()),
        })
    }
}

/// The answer to `GetItem` or `Query`.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Found {
    item: Option<Attributes>,
    #[serde(default)]
    items: Vec<Attributes>,
    last_evaluated_key: Option<Value>,
}

/// The input of `PutItem`, or of one part of a transaction.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
struct Change<'a> {
    table_name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    item: Option<Attributes>,
    #[serde(skip_serializing_if = "Value::is_null")]
    key: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    condition_expression: Option<String>,
    #[serde(skip_serializing_if = "Value::is_null")]
    expression_attribute_names: Value,
    #[serde(skip_serializing_if = "Value::is_null")]
    expression_attribute_values: Value,
}

#[derive(Serialize)]
enum Part<'a> {
    Put(Change<'a>),
    Delete(Change<'a>),
    ConditionCheck(Change<'a>),
}

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
struct Transaction<'a> {
    transact_items: Vec<Part<'a>>,
    /// Makes a retry apply the transaction once.
    client_request_token: String,
}

fn key_of(key: &Key) -> Value {
    json!({ "pk": { "S": key.pk }, "sk": { "S": key.sk } })
}

impl DynamoDb {
    pub fn new(account: &Account, table: impl Into<String>) -> Self {
        Self { service: Service::new(account, &API), table: table.into() }
    }

    /// Opens the two connections that a prompt uses at once.
    pub async fn connect(&self) {
        self.service.connect(2).await;
    }

    async fn read(&self, operation: &'static str, input: &Value) -> Result<Found, StoreError> {
        self.service.call(operation, input).await.map_err(|error| StoreError::Unavailable(error.into()))
    }

    fn part(&self, write: Write) -> Part<'_> {
        let (expression, names, values) = match write.expectation() {
            Expect::Anything => (None, Value::Null, Value::Null),
            Expect::Absent => (Some("attribute_not_exists(pk)"), Value::Null, Value::Null),
            Expect::Version(version) => (
                Some("#version = :expected"),
                json!({ "#version": "version" }),
                json!({ ":expected": { "S": version } }),
            ),
            Expect::FormatAtMost(format) => (
                Some("attribute_not_exists(pk) OR #format <= :expected"),
                json!({ "#format": "format" }),
                json!({ ":expected": { "N": format.to_string() } }),
            ),
        };
        let change = Change {
            table_name: &self.table,
            condition_expression: expression.map(str::to_owned),
            expression_attribute_names: names,
            expression_attribute_values: values,
            ..Change::default()
        };
        match write {
            Write::Put(item, _) => Part::Put(Change { item: Some(Attributes::of(item)), ..change }),
            Write::Delete(key, _) => Part::Delete(Change { key: key_of(&key), ..change }),
            Write::Check(key, _) => Part::ConditionCheck(Change { key: key_of(&key), ..change }),
        }
    }
}

#[async_trait]
impl Store for DynamoDb {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        let input = json!({ "TableName": self.table, "ConsistentRead": true, "Key": key_of(key) });
        self.read("GetItem", &input).await?.item.map(Attributes::into_item).transpose()
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        let (condition, values) = match range {
            None => ("pk = :pk", json!({ ":pk": { "S": pk } })),
            Some((first, last)) if first > last => return Ok(Vec::new()),
            Some((first, last)) => (
                "pk = :pk AND sk BETWEEN :first AND :last",
                json!({ ":pk": { "S": pk }, ":first": { "S": first }, ":last": { "S": last } }),
            ),
        };
        let mut input =
            json!({ "TableName": self.table, "ConsistentRead": true, "KeyConditionExpression": condition });
        input["ExpressionAttributeValues"] = values;
        let mut items = Vec::new();
        loop {
            let page = self.read("Query", &input).await?;
            items.extend(page.items);
            match page.last_evaluated_key.filter(|key| key.get("pk").is_some()) {
                Some(key) => input["ExclusiveStartKey"] = key,
                None => return items.into_iter().map(Attributes::into_item).collect(),
            }
        }
    }

    async fn commit(&self, mut writes: Vec<Write>) -> Result<(), StoreError> {
        writes.retain(|write| !matches!(write, Write::Check(_, Expect::Anything)));
        let mut parts: Vec<_> = writes.into_iter().map(|write| self.part(write)).collect();
        let answer = match &mut parts[..] {
            [] => return Ok(()),
            // A lone put needs no transaction, which would cost twice as much and take longer.
            [Part::Put(put)] => {
                // If a put that did land is retried, it finds its own version and succeeds again.
                if let (Some(expression), Some(item)) = (&mut put.condition_expression, &put.item) {
                    expression.push_str(" OR #version = :written");
                    put.expression_attribute_names["#version"] = "version".into();
                    put.expression_attribute_values[":written"] = json!(item.version);
                }
                self.service.call::<IgnoredAny>("PutItem", put).await
            }
            _ => {
                let transaction =
                    Transaction { transact_items: parts, client_request_token: random_id() + &random_id() };
                self.service.call("TransactWriteItems", &transaction).await
            }
        };
        answer.map(drop).map_err(write_error)
    }
}

fn write_error(error: Error) -> StoreError {
    let mut reasons = error.body["CancellationReasons"].as_array().into_iter().flatten();
    let invalid = reasons.any(|reason| reason["Code"] == "ValidationError");
    match error.code.as_str() {
        // Throttling inside a transaction cancels it too, and passes with the same pause and retry.
        "TransactionCanceledException" if !invalid => StoreError::Conflict,
        "ConditionalCheckFailedException" | "TransactionConflictException" => StoreError::Conflict,
        _ if error.unsure => StoreError::Unknown(error.into()),
        _ => StoreError::Unavailable(error.into()),
    }
}
