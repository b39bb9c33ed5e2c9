use std::collections::HashMap;

use async_trait::async_trait;
use aws_sdk_dynamodb::{
    Client,
    error::{BuildError, ProvideErrorMetadata, SdkError},
    operation::transact_write_items::TransactWriteItemsError,
    types::{AttributeValue, ConditionCheck, Delete, Put, TransactWriteItem},
};
use aws_smithy_runtime_api::client::orchestrator::HttpResponse;
use orbit_hooks_backend::{Expect, Failure, Item, Key, Store, StoreError, Write};

use crate::{SdkConfig, sdk::failure};

type Attributes = HashMap<String, AttributeValue>;

pub struct DynamoDb {
    client: Client,
    table: String,
}

impl DynamoDb {
    pub fn new(config: &SdkConfig, table: impl Into<String>) -> Self {
        Self { client: Client::new(config), table: table.into() }
    }

    /// A lone put needs no transaction, which would cost twice as much and take longer.
    async fn put(&self, item: Item, expect: &Expect) -> Result<(), StoreError> {
        let mut condition = Condition::of(expect);
        // If the SDK retries a put that did land, it finds its own version and succeeds again.
        if let Some(expression) = &mut condition.expression {
            expression.push_str(" OR #version = :written");
            condition.names.get_or_insert_default().insert("#version".into(), "version".into());
            condition.values.get_or_insert_default().insert(":written".into(), text(&item.version));
        }
        let request = self.client.put_item().table_name(&self.table).set_item(Some(attributes(item)));
        let request = request
            .set_condition_expression(condition.expression)
            .set_expression_attribute_names(condition.names)
            .set_expression_attribute_values(condition.values);
        request.send().await.map(drop).map_err(|error| write_error("PutItem", &error))
    }

    fn transact_item(&self, write: Write) -> Result<TransactWriteItem, BuildError> {
        let Condition { expression, names, values } = Condition::of(write.expectation());
        // The three builders have the same methods but share no trait.
        macro_rules! conditional {
            ($builder:expr) => {
                $builder
                    .table_name(&self.table)
                    .set_condition_expression(expression)
                    .set_expression_attribute_names(names)
                    .set_expression_attribute_values(values)
                    .build()?
            };
        }
        let entry = TransactWriteItem::builder();
        let entry = match write {
            Write::Put(item, _) => entry.put(conditional!(Put::builder().set_item(Some(attributes(item))))),
            Write::Delete(key, _) => entry.delete(conditional!(Delete::builder().set_key(Some(key_of(key))))),
            Write::Check(key, _) => {
                entry.condition_check(conditional!(ConditionCheck::builder().set_key(Some(key_of(key)))))
            }
        };
        Ok(entry.build())
    }
}

#[async_trait]
impl Store for DynamoDb {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        let request = self.client.get_item().table_name(&self.table).consistent_read(true);
        let answer = request.set_key(Some(key_of(key.clone()))).send().await;
        let answer = answer.map_err(|error| StoreError::Unavailable(failure("GetItem", &error)))?;
        answer.item.map(item).transpose()
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        let request = self.client.query().table_name(&self.table).consistent_read(true);
        let request = request.expression_attribute_values(":pk", text(pk));
        let mut request = match range {
            None => request.key_condition_expression("pk = :pk"),
            Some((first, last)) if first > last => return Ok(Vec::new()),
            Some((first, last)) => request
                .key_condition_expression("pk = :pk AND sk BETWEEN :first AND :last")
                .expression_attribute_values(":first", text(first))
                .expression_attribute_values(":last", text(last)),
        };
        let mut items = Vec::new();
        loop {
            let page = request.clone().send().await;
            let page = page.map_err(|error| StoreError::Unavailable(failure("Query", &error)))?;
            for attributes in page.items.unwrap_or_default() {
                items.push(item(attributes)?);
            }
            match page.last_evaluated_key.filter(|key| !key.is_empty()) {
                Some(key) => request = request.set_exclusive_start_key(Some(key)),
                None => return Ok(items),
            }
        }
    }

    async fn commit(&self, mut writes: Vec<Write>) -> Result<(), StoreError> {
        writes.retain(|write| !matches!(write, Write::Check(_, Expect::Anything)));
        match &writes[..] {
            [] => return Ok(()),
            [Write::Put(item, expect)] => return self.put(item.clone(), expect).await,
            _ => {}
        }
        let items = writes.into_iter().map(|write| self.transact_item(write)).collect::<Result<_, _>>();
        let items =
            items.map_err(|_| StoreError::Unavailable(Failure::new("TransactWriteItems", "incomplete")))?;
        // The SDK adds an idempotency token, so its retries apply the transaction once.
        let answer = self.client.transact_write_items().set_transact_items(Some(items)).send().await;
        answer.map(drop).map_err(|error| match error.as_service_error() {
            Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) => {
                let mut codes = cancelled.cancellation_reasons().iter().filter_map(|reason| reason.code());
                // Throttling inside a transaction passes too, with the same pause and retry.
                match codes
                    .find(|code| matches!(*code, "ValidationError" | "ItemCollectionSizeLimitExceeded"))
                {
                    Some(code) => StoreError::Unavailable(Failure::new("TransactWriteItems", code)),
                    None => StoreError::Conflict,
                }
            }
            _ => write_error("TransactWriteItems", &error),
        })
    }
}

fn write_error<E: ProvideErrorMetadata>(operation: &str, error: &SdkError<E, HttpResponse>) -> StoreError {
    match error.code() {
        Some("ConditionalCheckFailedException" | "TransactionConflictException") => StoreError::Conflict,
        // Only refusals that every attempt would meet. After a throttle, an earlier attempt of the
        // same call may still have landed.
        Some("AccessDeniedException" | "ResourceNotFoundException" | "ValidationException") => {
            StoreError::Unavailable(failure(operation, error))
        }
        _ => StoreError::Unknown(failure(operation, error)),
    }
}

#[derive(Default)]
struct Condition {
    expression: Option<String>,
    names: Option<HashMap<String, String>>,
    values: Option<Attributes>,
}

impl Condition {
    fn of(expect: &Expect) -> Self {
        let comparing = |expression: &str, attribute: &str, value| Self {
            expression: Some(expression.into()),
            names: Some([(format!("#{attribute}"), attribute.into())].into()),
            values: Some([(":expected".into(), value)].into()),
        };
        match expect {
            Expect::Anything => Self::default(),
            Expect::Absent => Self { expression: Some("attribute_not_exists(pk)".into()), ..Self::default() },
            Expect::Version(version) => comparing("#version = :expected", "version", text(version)),
            Expect::FormatAtMost(format) => {
                comparing("attribute_not_exists(pk) OR #format <= :expected", "format", number(format))
            }
        }
    }
}

fn text(value: impl Into<String>) -> AttributeValue {
    AttributeValue::S(value.into())
}

fn number(value: impl ToString) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

fn key_of(key: Key) -> Attributes {
    [("pk".into(), text(key.pk)), ("sk".into(), text(key.sk))].into()
}

fn attributes(item: Item) -> Attributes {
    let mut attributes = key_of(item.key);
    attributes.insert("version".into(), text(item.version));
    attributes.insert("format".into(), number(item.format));
    attributes.insert("data".into(), text(item.data));
    attributes.extend(item.expires_at.map(|at| ("expires_at".into(), number(at))));
    attributes
}

fn item(mut attributes: Attributes) -> Result<Item, StoreError> {
    let scalar = |name: &str| match attributes.remove(name)? {
        AttributeValue::S(text) | AttributeValue::N(text) => Some(text),
        _ => None,
    };
    let foreign =
        || StoreError::Unavailable(Failure::new("DynamoDB", "an item is not one that orbit-hooks wrote"));
    item_from(scalar).ok_or_else(foreign)
}

/// Builds an item from a function that gives the text of a string or number attribute.
pub(crate) fn item_from(mut scalar: impl FnMut(&str) -> Option<String>) -> Option<Item> {
    Some(Item {
        key: Key { pk: scalar("pk")?, sk: scalar("sk")? },
        version: scalar("version")?,
        format: scalar("format")?.parse().ok()?,
        data: scalar("data")?,
        expires_at: scalar("expires_at").and_then(|at| at.parse().ok()),
    })
}
