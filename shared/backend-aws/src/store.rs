use std::{
    collections::HashMap,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use async_trait::async_trait;
use aws_sdk_dynamodb::{
    Client,
    error::{BuildError, ProvideErrorMetadata, SdkError},
    operation::transact_write_items::TransactWriteItemsError,
    types::{
        AttributeValue::{N, S},
        ConditionCheck, Delete, KeysAndAttributes, Put, TransactWriteItem,
    },
};
use orbit_hooks_backend::{
    Expect, Failure, Item, Key, ScanPage, Store, StoreError, Write, random_id,
};

use crate::{
    Account,
    attempts::{HEDGE_AFTER, WriteWatch, failure, hedged},
    item::{Attributes, attributes, key_attributes, stored_item, stored_key},
};

const PROMPT_CONNECTIONS: usize = 3;
/// A look for a pushed config may run beside a prompt.
const CONFIG_CONNECTIONS: usize = 2;
const SERVICE_ID: &str = "DYNAMODB";
/// The waits before each request of one batch. A table that is throttling answers only a part of it.
const BATCH_WAITS_MS: [u64; 7] = [0, 25, 50, 100, 200, 400, 800];

/// One table, with the string keys `pk` and `sk`.
pub struct DynamoDb {
    account: Account,
    client: Client,
    table: String,
}

/// An [`Expect`] as DynamoDB takes it.
#[derive(Clone, Default)]
struct Condition {
    expression: Option<String>,
    names: Option<HashMap<String, String>>,
    values: Option<Attributes>,
}

impl Condition {
    fn of(expect: &Expect) -> Self {
        let plain = |expression: &str| Self {
            expression: Some(expression.into()),
            ..Self::default()
        };
        match expect {
            Expect::Anything => Self::default(),
            Expect::Absent => plain("attribute_not_exists(pk)"),
            Expect::Version(version) => {
                plain("#version = :expected").with("version", ":expected", S(version.clone()))
            }
            Expect::FormatAtMost(format) => plain(
                "attribute_not_exists(pk) OR #format <= :expected",
            )
            .with("format", ":expected", N(format.to_string())),
        }
    }

    fn with(
        mut self,
        attribute: &str,
        name: &str,
        value: aws_sdk_dynamodb::types::AttributeValue,
    ) -> Self {
        self.names
            .get_or_insert_default()
            .insert(format!("#{attribute}"), attribute.into());
        self.values
            .get_or_insert_default()
            .insert(name.into(), value);
        self
    }

    /// If a put that did land is sent again, it finds its own version and succeeds again.
    fn or_written(mut self, item: &Item) -> Self {
        let Some(expression) = &mut self.expression else {
            return self;
        };
        *expression += " OR #version = :written";
        self.with("version", ":written", S(item.version.clone()))
    }
}

/// Sets the table and the condition, which every kind of write spells the same way.
macro_rules! conditional {
    ($builder:expr, $table:expr, $condition:expr) => {{
        let Condition {
            expression,
            names,
            values,
        } = $condition;
        $builder
            .table_name($table)
            .set_condition_expression(expression)
            .set_expression_attribute_names(names)
            .set_expression_attribute_values(values)
    }};
}

impl DynamoDb {
    /// Calls nothing until it is used.
    pub fn new(account: &Account, table: impl Into<String>) -> Self {
        Self {
            client: Client::new(&account.config(SERVICE_ID)),
            account: account.clone(),
            table: table.into(),
        }
    }

    /// Another table, through the same client.
    #[must_use]
    pub fn sibling(&self, table: impl Into<String>) -> Self {
        Self {
            account: self.account.clone(),
            client: self.client.clone(),
            table: table.into(),
        }
    }

    /// Whether DynamoDB deletes items that have expired. A table that was restored from a backup does not.
    pub async fn deletes_expired_items(&self) -> Result<bool, Failure> {
        let described = self
            .client
            .describe_time_to_live()
            .table_name(&self.table)
            .send()
            .await;
        let described = described
            .map_err(|error| failure("DescribeTimeToLive", &error))?
            .time_to_live_description;
        Ok(described.is_some_and(|it| {
            it.attribute_name() == Some("expires_at")
                && it
                    .time_to_live_status()
                    .is_some_and(|status| status.as_str().starts_with("ENABL"))
        }))
    }

    /// Opens the connections that a prompt uses at once, where this many `reads` are about to open their own.
    pub async fn connect_beside(&self, reads: usize) {
        self.account
            .connect(SERVICE_ID, PROMPT_CONNECTIONS.saturating_sub(reads))
            .await;
    }

    fn part(&self, write: &Write) -> Result<TransactWriteItem, BuildError> {
        let part = TransactWriteItem::builder();
        let table = &self.table;
        let condition = Condition::of(write.expectation());
        let part = match write {
            Write::Put(item, _) | Write::Announce(item, ..) => part.put(
                conditional!(Put::builder(), table, condition)
                    .set_item(Some(attributes(item)))
                    .build()?,
            ),
            Write::Delete(key, _) => part.delete(
                conditional!(Delete::builder(), table, condition)
                    .set_key(Some(key_attributes(key)))
                    .build()?,
            ),
            Write::Check(key, _) => part.condition_check(
                conditional!(ConditionCheck::builder(), table, condition)
                    .set_key(Some(key_attributes(key)))
                    .build()?,
            ),
        };
        Ok(part.build())
    }

    /// A lone put needs no transaction, which would cost twice as much and take longer.
    async fn put(&self, item: &Item, expect: &Expect) -> Result<(), StoreError> {
        let condition = Condition::of(expect).or_written(item);
        let put = conditional!(self.client.put_item(), &self.table, condition)
            .set_item(Some(attributes(item)));
        write(
            "PutItem",
            |watch| put.clone().customize().interceptor(watch).send(),
            |_| false,
        )
        .await
    }

    async fn transact(&self, writes: &[Write]) -> Result<(), StoreError> {
        let parts: Result<_, _> = writes.iter().map(|write| self.part(write)).collect();
        let parts = parts
            .map_err(|_| StoreError::Unavailable(Failure("a write could not be built".into())))?;
        // The token makes DynamoDB apply the transaction once, however often it is sent.
        let token = random_id() + &random_id();
        let transaction = self
            .client
            .transact_write_items()
            .set_transact_items(Some(parts))
            .client_request_token(token);
        // Throttling inside a transaction cancels it too, and passes with the same pause and retry.
        let cancelled = |error: &TransactWriteItemsError| {
            matches!(error, TransactWriteItemsError::TransactionCanceledException(cancelled)
                if cancelled.cancellation_reasons().iter().all(|reason| reason.code() != Some("ValidationError")))
        };
        let send = |watch| transaction.clone().customize().interceptor(watch).send();
        write("TransactWriteItems", send, cancelled).await
    }
}

/// Sends a write that is safe to repeat, and says what is known of its outcome.
async fn write<T, E: ProvideErrorMetadata, R, F: Future<Output = Result<T, SdkError<E, R>>>>(
    operation: &str,
    send: impl Fn(WriteWatch) -> F,
    is_cancelled: impl Fn(&E) -> bool,
) -> Result<(), StoreError> {
    let watch = WriteWatch::default();
    let sent = AtomicBool::new(false);
    let outcome = hedged(HEDGE_AFTER, || {
        if sent.swap(true, Relaxed) {
            watch.doubt();
        }
        send(watch.clone())
    });
    let Err(error) = outcome.await else {
        return Ok(());
    };
    let conflict = matches!(
        error.code(),
        Some("ConditionalCheckFailedException" | "TransactionConflictException")
    );
    // Doubt comes first: a repeat can conflict with nothing but the attempt that landed.
    Err(if watch.may_have_landed() {
        StoreError::Unknown(failure(operation, &error))
    } else if conflict || error.as_service_error().is_some_and(is_cancelled) {
        StoreError::Conflict
    } else {
        StoreError::Unavailable(failure(operation, &error))
    })
}

#[async_trait]
impl Store for DynamoDb {
    async fn keep_connected(&self) {
        self.account
            .connect(SERVICE_ID, PROMPT_CONNECTIONS + CONFIG_CONNECTIONS)
            .await;
    }

    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        let get = || {
            let get = self
                .client
                .get_item()
                .table_name(&self.table)
                .consistent_read(true);
            get.set_key(Some(key_attributes(key))).send()
        };
        let found = hedged(HEDGE_AFTER, get).await;
        let found = found.map_err(|error| StoreError::Unavailable(failure("GetItem", &error)))?;
        found.item.map(stored_item).transpose()
    }

    async fn get_many(&self, keys: &[Key]) -> Result<Vec<Item>, StoreError> {
        let unavailable = |cause| StoreError::Unavailable(Failure::new("BatchGetItem", cause));
        let mut unread: Vec<_> = keys.iter().map(key_attributes).collect();
        let mut items = Vec::new();
        for wait in BATCH_WAITS_MS {
            if unread.is_empty() {
                break;
            }
            if wait > 0 {
                tokio::time::sleep(Duration::from_millis(wait)).await;
            }
            let wanted = KeysAndAttributes::builder()
                .set_keys(Some(unread))
                .consistent_read(true)
                .build()
                .map_err(|_| unavailable("the request could not be built"))?;
            let batch = self
                .client
                .batch_get_item()
                .request_items(&self.table, wanted);
            let found = hedged(HEDGE_AFTER, || batch.clone().send()).await;
            let found =
                found.map_err(|error| StoreError::Unavailable(failure("BatchGetItem", &error)))?;
            items.extend(found.responses.unwrap_or_default().into_values().flatten());
            let left = found.unprocessed_keys.unwrap_or_default().into_values();
            unread = left.flat_map(|left| left.keys).collect();
        }
        if !unread.is_empty() {
            return Err(unavailable("the table left some keys unread"));
        }
        items.into_iter().map(stored_item).collect()
    }

    async fn scan(&self, prefix: &str, after: Option<&Key>) -> Result<ScanPage, StoreError> {
        let scan = self
            .client
            .scan()
            .table_name(&self.table)
            .consistent_read(true)
            .projection_expression("pk, sk")
            .filter_expression("begins_with(pk, :prefix)")
            .expression_attribute_values(":prefix", S(prefix.into()))
            .set_exclusive_start_key(after.map(key_attributes));
        let page = hedged(HEDGE_AFTER, || scan.clone().send()).await;
        let page = page.map_err(|error| StoreError::Unavailable(failure("Scan", &error)))?;
        Ok(ScanPage {
            keys: page.items().iter().filter_map(stored_key).collect(),
            next: page.last_evaluated_key().and_then(stored_key),
        })
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        let query = self
            .client
            .query()
            .table_name(&self.table)
            .consistent_read(true);
        let query = query.expression_attribute_values(":pk", S(pk.into()));
        let mut query = match range {
            None => query.key_condition_expression("pk = :pk"),
            Some((first, last)) if first > last => return Ok(Vec::new()),
            Some((first, last)) => query
                .key_condition_expression("pk = :pk AND sk BETWEEN :first AND :last")
                .expression_attribute_values(":first", S(first.into()))
                .expression_attribute_values(":last", S(last.into())),
        };
        let mut items = Vec::new();
        loop {
            let page = hedged(HEDGE_AFTER, || query.clone().send()).await;
            let page = page.map_err(|error| StoreError::Unavailable(failure("Query", &error)))?;
            items.extend(page.items.into_iter().flatten());
            match page.last_evaluated_key.filter(|key| !key.is_empty()) {
                Some(key) => query = query.set_exclusive_start_key(Some(key)),
                None => return items.into_iter().map(stored_item).collect(),
            }
        }
    }

    async fn commit(&self, mut writes: Vec<Write>) -> Result<(), StoreError> {
        writes.retain(|write| !matches!(write, Write::Check(_, Expect::Anything)));
        match &writes[..] {
            [] => Ok(()),
            [Write::Put(item, expect) | Write::Announce(item, expect, _)] => {
                self.put(item, expect).await
            }
            writes => self.transact(writes).await,
        }
    }
}
