//! What every [`Store`] must do. It runs against DynamoDB, SQLite and the tests' own store.

use futures_util::future::join_all;
use orbit_hooks_backend::{
    Expect, Item, Key, MAX_READS, MAX_WRITES, Store, StoreError, Write, random_id,
};

/// What the partitions of these checks begin with.
pub const TEST_PARTITION: &str = "test#";

fn partition() -> String {
    format!("{TEST_PARTITION}{}", random_id())
}

fn item(pk: &str, sk: &str) -> Item {
    Item {
        key: Key::new(pk, sk),
        version: random_id(),
        format: 1,
        data: "\"café 予約 🙂\"".into(),
        expires_at: None,
    }
}

pub async fn check(store: &dyn Store) {
    reads_back_what_was_written(store).await;
    honours_every_expectation(store).await;
    commits_all_or_nothing(store).await;
    queries_one_partition_in_order(store).await;
    queries_past_one_page(store).await;
    reads_many_at_once_and_lists_keys(store).await;
    lets_one_of_many_writers_win(store).await;
}

async fn reads_back_what_was_written(store: &dyn Store) {
    let written = Item {
        expires_at: Some(4_000_000_000),
        format: 7,
        ..item(&partition(), "é#1")
    };
    assert_eq!(store.get(&written.key).await, Ok(None));
    store
        .commit(vec![Write::Put(written.clone(), Expect::Absent)])
        .await
        .unwrap();
    assert_eq!(store.get(&written.key).await, Ok(Some(written.clone())));
    store
        .commit(vec![Write::Delete(written.key.clone(), Expect::Anything)])
        .await
        .unwrap();
    assert_eq!(store.get(&written.key).await, Ok(None));
    assert_eq!(store.commit(Vec::new()).await, Ok(()));
}

async fn honours_every_expectation(store: &dyn Store) {
    let kinds: [fn(Item, Expect) -> Write; 3] = [
        Write::Put,
        |item, expect| Write::Delete(item.key, expect),
        |item, expect| Write::Check(item.key, expect),
    ];
    for (expect, if_absent, if_present) in [
        (Expect::Anything, true, true),
        (Expect::Absent, true, false),
        (Expect::Version("stored".into()), false, true),
        (Expect::Version("other".into()), false, false),
        (Expect::FormatAtMost(2), true, true),
        (Expect::FormatAtMost(1), true, false),
    ] {
        for (kind, present) in kinds.iter().flat_map(|kind| [(kind, false), (kind, true)]) {
            let pk = partition();
            if present {
                let stored = Item {
                    version: "stored".into(),
                    format: 2,
                    ..item(&pk, "-")
                };
                store
                    .commit(vec![Write::Put(stored, Expect::Anything)])
                    .await
                    .unwrap();
            }
            let write = kind(item(&pk, "-"), expect.clone());
            let passes = if present { if_present } else { if_absent };
            let expected = if passes {
                Ok(())
            } else {
                Err(StoreError::Conflict)
            };
            assert_eq!(
                store.commit(vec![write.clone()]).await,
                expected,
                "{write:?}, present: {present}"
            );
        }
    }
}

async fn commits_all_or_nothing(store: &dyn Store) {
    let pk = partition();
    let puts: Vec<_> = (1..MAX_WRITES)
        .map(|at| Write::Put(item(&pk, &at.to_string()), Expect::Absent))
        .collect();
    let with = |expect| {
        [
            puts.clone(),
            vec![Write::Check(Key::new(&pk, "guard"), expect)],
        ]
        .concat()
    };
    assert_eq!(
        store.commit(with(Expect::Version("none".into()))).await,
        Err(StoreError::Conflict)
    );
    assert_eq!(store.query(&pk, None).await, Ok(Vec::new()));
    assert_eq!(store.commit(with(Expect::Absent)).await, Ok(()));
    assert_eq!(store.query(&pk, None).await.unwrap().len(), MAX_WRITES - 1);
}

async fn queries_one_partition_in_order(store: &dyn Store) {
    let pk = partition();
    let items = ["b#1", "c", "a", "b", "B"]
        .map(|sk| item(&pk, sk))
        .into_iter()
        .chain([item(&format!("{pk}x"), "b")]);
    store
        .commit(items.map(|item| Write::Put(item, Expect::Absent)).collect())
        .await
        .unwrap();
    for (range, expected) in [
        (None, "B a b b#1 c"),
        (Some(("b", "c")), "b b#1 c"),
        (Some(("c", "a")), ""),
    ] {
        let found: Vec<_> = store
            .query(&pk, range)
            .await
            .unwrap()
            .into_iter()
            .map(|item| item.key.sk)
            .collect();
        assert_eq!(found.join(" "), expected);
    }
}

async fn queries_past_one_page(store: &dyn Store) {
    let pk = partition();
    for sk in 0..5 {
        let large = Item {
            data: "7".repeat(350_000),
            ..item(&pk, &sk.to_string())
        };
        store
            .commit(vec![Write::Put(large, Expect::Absent)])
            .await
            .unwrap();
    }
    assert_eq!(store.query(&pk, None).await.unwrap().len(), 5);
}

async fn reads_many_at_once_and_lists_keys(store: &dyn Store) {
    let prefix = partition();
    let mut items: Vec<_> = (1..MAX_READS)
        .map(|at| item(&format!("{prefix}#{at}"), "-"))
        .collect();
    items.sort_by_key(|item| item.key.clone());
    let puts = items
        .iter()
        .map(|item| Write::Put(item.clone(), Expect::Absent));
    store.commit(puts.collect()).await.unwrap();
    let keys: Vec<_> = items.iter().map(|item| item.key.clone()).collect();

    let one_missing = [keys.clone(), vec![Key::new(&prefix, "missing")]].concat();
    let mut found = store.get_many(&one_missing).await.unwrap();
    found.sort_by_key(|item| item.key.clone());
    assert_eq!(found, items);
    assert_eq!(store.get_many(&[]).await, Ok(Vec::new()));

    let mut page = store.scan(&prefix, None).await.unwrap();
    let mut listed = page.keys;
    while let Some(next) = page.next {
        page = store.scan(&prefix, Some(&next)).await.unwrap();
        listed.extend(page.keys);
    }
    listed.sort();
    assert_eq!(listed, keys);
}

async fn lets_one_of_many_writers_win(store: &dyn Store) {
    let pk = partition();
    let claim = |writer: u32| {
        store.commit(
            ["contested", &writer.to_string()]
                .map(|sk| Write::Put(item(&pk, sk), Expect::Absent))
                .into(),
        )
    };
    let outcomes = join_all((0..8).map(claim)).await;
    assert_eq!(
        outcomes
            .iter()
            .filter(|outcome| **outcome == Err(StoreError::Conflict))
            .count(),
        7
    );
    assert_eq!(store.query(&pk, None).await.unwrap().len(), 2);
}
