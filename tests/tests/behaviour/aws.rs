//! The AWS clients against mocks, for the answers that the emulator never gives.

use std::sync::Mutex;

use orbit_hooks_backend::{
    Bus, BusEvent, DeadLetters, Expect, Item, Key, Queue, Secrets, Stage, Store, StoreError, Write,
};
use orbit_hooks_backend_aws::{
    Account, DynamoDb, EventBridge, SecretsManager, Sqs, SqsDeadLetters,
};
use orbit_hooks_tests::mock::{Mock, Reply};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
};

use super::*;

fn account(url: &str) -> Account {
    let variable = |name: &str| match name {
        "AWS_ENDPOINT_URL" => Some(url.into()),
        "AWS_REGION" | "AWS_ACCESS_KEY_ID" | "AWS_SECRET_ACCESS_KEY" | "AWS_SESSION_TOKEN" => {
            Some(name.to_lowercase().replace('_', "-"))
        }
        _ => None,
    };
    Account::of_function(variable).unwrap()
}

/// Gives the replies in turn, and then the last for ever.
async fn replying(replies: &[(u16, Value)]) -> Mock {
    let replies = Mutex::new(replies.iter().rev().cloned().collect::<Vec<_>>());
    Mock::start(move |_| {
        let mut replies = replies.lock().unwrap();
        let (status, body) = if replies.len() > 1 {
            replies.pop().unwrap()
        } else {
            replies[0].clone()
        };
        Reply::new(status, body)
    })
    .await
}

fn error(status: u16, code: &str) -> (u16, Value) {
    (
        status,
        json!({ "__type": format!("com.amazonaws.dynamodb.v20120810#{code}"), "message": "about +14155552671" }),
    )
}

fn cancelled(reason: &str) -> (u16, Value) {
    let reasons = json!([{ "Code": "None" }, { "Code": reason }]);
    (
        400,
        json!({ "__type": "x#TransactionCanceledException", "CancellationReasons": reasons }),
    )
}

fn puts(count: usize) -> Vec<Write> {
    let item = |at: usize| Item {
        key: Key::new("p", at.to_string()),
        version: "v".into(),
        format: 1,
        data: "1".into(),
        expires_at: None,
    };
    (0..count)
        .map(|at| Write::Put(item(at), Expect::Absent))
        .collect()
}

#[tokio::test]
async fn a_request_is_signed_with_the_functions_own_credentials_and_region() {
    let aws = replying(&[(200, json!({ "MessageId": "1" }))]).await;
    Sqs::new(&account(&aws.url), "queue")
        .send("café".into())
        .await
        .unwrap();
    let seen = &aws.seen()[0];
    assert_eq!(
        (
            seen.header("x-amz-target"),
            seen.header("x-amz-security-token")
        ),
        ("AmazonSQS.SendMessage", "aws-session-token")
    );

    let scope = format!(
        "aws-access-key-id/{}/aws-region/sqs/aws4_request",
        &seen.header("x-amz-date")[..8]
    );
    assert_contains!(seen.header("authorization"), scope);
}

#[tokio::test]
async fn a_failed_write_says_whether_it_may_have_landed() {
    let ok = (200, json!({}));
    let throttled = error(400, "ThrottlingException");
    let broken = error(500, "InternalServerError");
    for (replies, expected, attempts) in [
        (vec![cancelled("ConditionalCheckFailed")], "conflict", 1),
        (vec![cancelled("TransactionConflict")], "conflict", 1),
        (
            vec![error(400, "TransactionConflictException")],
            "conflict",
            1,
        ),
        (vec![cancelled("ValidationError")], "unavailable", 1),
        (vec![error(400, "AccessDeniedException")], "unavailable", 1),
        (vec![throttled.clone()], "unavailable", 4),
        (vec![broken.clone(), throttled], "unknown", 4),
        (
            vec![broken.clone(), cancelled("ThrottlingError")],
            "unknown",
            2,
        ),
        (
            vec![broken, error(400, "TransactionInProgressException"), ok],
            "done",
            3,
        ),
    ] {
        let aws = replying(&replies).await;
        let outcome = DynamoDb::new(&account(&aws.url), "table")
            .commit(puts(2))
            .await;
        assert!(!format!("{outcome:?}").contains("4155552671"));
        let outcome = match outcome {
            Ok(()) => "done",
            Err(StoreError::Conflict) => "conflict",
            Err(StoreError::Unavailable(_)) => "unavailable",
            Err(StoreError::Unknown(_)) => "unknown",
        };
        let seen = aws.seen();
        assert_eq!((outcome, seen.len()), (expected, attempts), "{replies:?}");
        let token = &seen[0].json()["ClientRequestToken"];
        assert!(
            token.is_string()
                && seen
                    .iter()
                    .all(|it| it.json()["ClientRequestToken"] == *token)
        );
    }
}

#[tokio::test]
async fn a_connection_that_was_closed_while_idle_is_retried_and_writes_once() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let store = DynamoDb::new(
        &account(&format!("http://{}", listener.local_addr().unwrap())),
        "table",
    );
    let server = async {
        let mut answered = Vec::new();
        for _ in 0..2 {
            let mut socket = listener.accept().await.unwrap().0;
            let mut buffer = vec![0; 65_536];
            let length = socket.read(&mut buffer).await.unwrap();
            answered.push(String::from_utf8_lossy(&buffer[..length]).contains("PutItem"));
            socket
                .write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n{}")
                .await
                .unwrap();
            // As after a freeze, the client learns of the close only when it sends again.
            if answered.len() == 1 {
                let _ = socket.read(&mut buffer).await;
            }
        }
        answered
    };
    let client = async {
        (
            store.get(&Key::new("p", "s")).await,
            store.commit(puts(1)).await,
        )
    };
    assert_eq!(
        tokio::join!(server, client),
        (vec![false, true], (Ok(None), Ok(())))
    );
}

#[tokio::test]
async fn an_attempt_that_hangs_is_given_up_and_made_again() {
    let first = Mutex::new(true);
    let aws = Mock::start(move |_| {
        if std::mem::take(&mut *first.lock().unwrap()) {
            Reply::never()
        } else {
            Reply::new(200, "{}")
        }
    })
    .await;
    assert_eq!(
        DynamoDb::new(&account(&aws.url), "table")
            .get(&Key::new("p", "s"))
            .await,
        Ok(None)
    );
    assert_eq!(aws.seen()[1].json()["ConsistentRead"], true);
}

#[tokio::test]
async fn a_200_from_the_bus_or_the_queue_is_not_taken_on_trust() {
    let event = |bytes: usize| BusEvent {
        source: "s".into(),
        detail_type: "t".into(),
        detail: " ".repeat(bytes),
    };
    let accepted = (
        200,
        json!({ "FailedEntryCount": 0, "Entries": [{ "EventId": "1" }] }),
    );
    let refused = (
        200,
        json!({ "FailedEntryCount": 1, "Entries": [{ "ErrorCode": "InternalFailure" }] }),
    );
    for (replies, bytes, expected) in [
        (vec![accepted.clone()], 600_000, Ok(())),
        (vec![refused], 2, Err("PutEvents: InternalFailure")),
        (
            vec![error(400, "ResourceNotFoundException"), accepted.clone()],
            2,
            Err("DescribeEventBus: ResourceNotFoundException"),
        ),
        (
            vec![accepted],
            1_000_000,
            Err("PutEvents: the event is larger than the bus takes"),
        ),
    ] {
        let aws = replying(&replies).await;
        let published = EventBridge::new(&account(&aws.url), "bus")
            .publish(&event(bytes))
            .await;
        assert_eq!(
            published.map_err(|failure| failure.0),
            expected.map_err(str::to_owned)
        );
    }
    let aws = replying(&[(200, json!({}))]).await;
    assert!(
        Sqs::new(&account(&aws.url), "queue")
            .send("m".into())
            .await
            .is_err()
    );
}

#[tokio::test]
async fn a_missing_stage_is_no_failure_and_a_refusal_quotes_nothing() {
    let aws = replying(&[
        error(400, "ResourceNotFoundException"),
        error(400, "AccessDeniedException"),
    ])
    .await;
    let secrets = SecretsManager::new(&account(&aws.url));
    assert!(secrets.fetch("id", Stage::Pending).await.unwrap().is_none());
    assert_eq!(
        secrets.fetch("id", Stage::Current).await.unwrap_err().0,
        "GetSecretValue: AccessDeniedException"
    );
}

#[tokio::test]
async fn an_empty_poll_does_not_end_a_list_of_dead_letters_while_some_are_counted() {
    let counts =
        json!({ "ApproximateNumberOfMessages": "2", "ApproximateNumberOfMessagesNotVisible": "0" });
    let letter = json!({ "MessageId": "1", "ReceiptHandle": "r", "Body": "b" });
    let replies = [
        json!({ "Attributes": counts }),
        json!({}),
        json!({ "Messages": [letter] }),
        json!({}),
    ];
    let aws = replying(&replies.map(|reply| (200, reply))).await;
    let letters = SqsDeadLetters::new(&account(&aws.url), "dead", "queue")
        .list()
        .await
        .unwrap();
    assert_eq!(letters.len(), 1, "the second was only an estimate");
}

#[tokio::test]
async fn answers_that_are_slow_are_waited_for_and_an_event_is_queued_once() {
    let slow = || {
        Mock::start(|_| Reply::new(200, r#"{"MessageId":"1"}"#).after(Duration::from_millis(1500)))
    };
    let sqs = slow().await;
    let dynamodb = slow().await;
    let queue = Sqs::new(&account(&sqs.url), "queue");
    let table = DynamoDb::new(&account(&dynamodb.url), "table");
    let key = Key::new("p", "s");
    let outcomes = tokio::join!(
        queue.send("m".into()),
        table.get(&key),
        table.commit(puts(2))
    );
    assert_eq!(
        (outcomes, sqs.seen().len()),
        ((Ok(()), Ok(None), Ok(())), 1)
    );
}

#[tokio::test]
async fn a_batch_asks_again_for_the_keys_that_a_busy_table_left_unread() {
    let key = |sk: &str| json!({ "pk": { "S": "p" }, "sk": { "S": sk } });
    let item = |sk: &str| json!({ "pk": { "S": "p" }, "sk": { "S": sk }, "version": { "S": "v" }, "format": { "N": "1" }, "data": { "S": "1" } });
    let partly = (
        200,
        json!({ "Responses": { "t": [item("a")] }, "UnprocessedKeys": { "t": { "Keys": [key("b")] } } }),
    );
    let keys = [Key::new("p", "a"), Key::new("p", "b")];
    let aws = replying(&[
        partly.clone(),
        (200, json!({ "Responses": { "t": [item("b")] } })),
    ])
    .await;
    let found = DynamoDb::new(&account(&aws.url), "t")
        .get_many(&keys)
        .await
        .unwrap();
    assert_eq!(found.into_iter().map(|it| it.key).collect::<Vec<_>>(), keys);
    assert_holds!(aws.seen()[1].json(), { "RequestItems": { "t": { "Keys": [key("b")], "ConsistentRead": true } } });

    let aws = replying(&[partly]).await;
    let never = DynamoDb::new(&account(&aws.url), "t").get_many(&keys).await;
    assert!(matches!(never, Err(StoreError::Unavailable(_))));
}
