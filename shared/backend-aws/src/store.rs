use std::collections::BTreeMap;

use async_trait::async_trait;
use orbit_hooks_backend::{Expect, Failure, Item, Key, Store, StoreError, Write, random_bytes};
use serde::{Deserialize, Serialize, de::IgnoredAny};
use serde_json::Value;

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
#[derive(Clone, Serialize, Deserialize)]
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

type Named<T> = BTreeMap<&'static str, T>;

/// The input of a read, a put, or one part of a transaction.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
struct Input<'a> {
    table_name: &'a str,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    consistent_read: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    item: Option<Attributes>,
    #[serde(skip_serializing_if = "Named::is_empty")]
    key: Named<Scalar>,
    #[serde(skip_serializing_if = "str::is_empty")]
    key_condition_expression: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    exclusive_start_key: Option<Value>,
    #[serde(skip_serializing_if = "String::is_empty")]
    condition_expression: String,
    #[serde(skip_serializing_if = "Named::is_empty")]
    expression_attribute_names: Named<&'static str>,
    #[serde(skip_serializing_if = "Named::is_empty")]
    expression_attribute_values: Named<Scalar>,
}

#[derive(Serialize)]
enum Part<'a> {
    Put(Input<'a>),
    Delete(Input<'a>),
    ConditionCheck(Input<'a>),
}

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
struct Transaction<'a> {
    transact_items: Vec<Part<'a>>,
    /// Makes a retry apply the transaction once.
    client_request_token: String,
}

fn key_of(key: Key) -> Named<Scalar> {
    [("pk", Scalar::S(key.pk)), ("sk", Scalar::S(key.sk))].into()
}

impl DynamoDb {
    pub fn new(account: &Account, table: impl Into<String>) -> Self {
        Self { service: Service::new(account, &API), table: table.into() }
    }

    /// Opens the two connections that a prompt uses at once.
    pub async fn connect(&self) {
        self.service.connect(2).await;
    }

    async fn read(&self, operation: &'static str, input: &Input<'_>) -> Result<Found, StoreError> {
        self.service.call(operation, input).await.map_err(|error| StoreError::Unavailable(error.into()))
    }

    fn part(&self, write: Write) -> Part<'_> {
        let (expression, compared) = match write.expectation() {
            Expect::Anything => ("", None),
            Expect::Absent => ("attribute_not_exists(pk)", None),
            Expect::Version(version) => {
                ("#version = :expected", Some(("#version", Scalar::S(version.clone()))))
            }
            Expect::FormatAtMost(format) => (
                "attribute_not_exists(pk) OR #format <= :expected",
                Some(("#format", Scalar::N(format.to_string()))),
            ),
        };
        let mut input =
            Input { table_name: &self.table, condition_expression: expression.into(), ..Input::default() };
        if let Some((name, expected)) = compared {
            input.expression_attribute_names.insert(name, &name[1..]);
            input.expression_attribute_values.insert(":expected", expected);
        }
        match write {
            Write::Put(item, _) => Part::Put(Input { item: Some(Attributes::of(item)), ..input }),
            Write::Delete(key, _) => Part::Delete(Input { key: key_of(key), ..input }),
            Write::Check(key, _) => Part::ConditionCheck(Input { key: key_of(key), ..input }),
        }
    }

    fn consistent(&self) -> Input<'_> {
        Input { table_name: &self.table, consistent_read: true, ..Input::default() }
    }
}

#[async_trait]
impl Store for DynamoDb {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        let input = Input { key: key_of(key.clone()), ..self.consistent() };
        self.read("GetItem", &input).await?.item.map(Attributes::into_item).transpose()
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        let (key_condition_expression, values) = match range {
            None => ("pk = :pk", &[(":pk", pk)][..]),
            Some((first, last)) if first > last => return Ok(Vec::new()),
            Some((first, last)) => (
                "pk = :pk AND sk BETWEEN :first AND :last",
                &[(":pk", pk), (":first", first), (":last", last)][..],
            ),
        };
        let expression_attribute_values =
            values.iter().map(|&(name, text)| (name, Scalar::S(text.into()))).collect();
        let mut input = Input { key_condition_expression, expression_attribute_values, ..self.consistent() };
        let mut items = Vec::new();
        loop {
            let page = self.read("Query", &input).await?;
            items.extend(page.items);
            match page.last_evaluated_key.filter(|key| key.get("pk").is_some()) {
                Some(key) => input.exclusive_start_key = Some(key),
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
                if let Some(item) = put.item.as_ref().filter(|_| !put.condition_expression.is_empty()) {
                    put.condition_expression += " OR #version = :written";
                    put.expression_attribute_names.insert("#version", "version");
                    put.expression_attribute_values.insert(":written", item.version.clone());
                }
                self.service.call::<IgnoredAny>("PutItem", put).await
            }
            _ => {
                let transaction = Transaction {
                    transact_items: parts,
                    client_request_token: hex::encode(random_bytes::<16>()),
                };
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
