//! The suites that every store passes. DynamoDB takes them in the `end_to_end` suite.

use std::sync::Arc;

use orbit_hooks_backend::{Expect, Item, Key, Store, Write};
use orbit_hooks_backend_local::Database;
use orbit_hooks_tests::{assert_contains, conformance, memory::Memory, races};

#[tokio::test]
async fn sqlite_conforms() {
    let folder = tempfile::tempdir().unwrap();
    conformance::check(&Database::open(folder.path()).unwrap()).await;
}

#[tokio::test]
async fn the_store_that_these_tests_use_conforms() {
    conformance::check(&Memory::default()).await;
}

#[tokio::test]
async fn races_overbook_nothing_in_sqlite() {
    let folder = tempfile::tempdir().unwrap();
    races::check(|| Arc::new(Database::open(folder.path()).unwrap())).await;
}

#[tokio::test]
async fn a_purge_leaves_nothing_of_deleted_items_in_sqlites_files() {
    let folder = tempfile::tempdir().unwrap();
    let database = Database::open(folder.path()).unwrap();
    let _held_open_by_another = Database::open(folder.path()).unwrap();
    // Random keys and sizes make rows move between pages, which is what leaves copies behind.
    let mut random = fastrand::Rng::with_seed(1);
    let items: Vec<_> = (0..6000)
        .map(|at| Item {
            key: Key::new(random.u64(..).to_string(), "-"),
            version: "1".into(),
            format: 1,
            data: format!(
                "{}{}",
                " ".repeat(random.usize(..400)),
                if at < 1500 { "Erased" } else { "Stays" }
            ),
            expires_at: None,
        })
        .collect();
    for batch in items.chunks(100) {
        database
            .commit(
                batch
                    .iter()
                    .map(|it| Write::Put(it.clone(), Expect::Anything))
                    .collect(),
            )
            .await
            .unwrap();
    }
    for batch in items[..1500].chunks(100) {
        database
            .commit(
                batch
                    .iter()
                    .map(|it| Write::Delete(it.key.clone(), Expect::Anything))
                    .collect(),
            )
            .await
            .unwrap();
    }
    database.purge_deleted().await.unwrap();

    let files = std::fs::read_dir(folder.path())
        .unwrap()
        .map(|file| std::fs::read(file.unwrap().path()).unwrap());
    let on_disk = String::from_utf8_lossy(&files.collect::<Vec<_>>().concat()).into_owned();
    assert_eq!(on_disk.matches("Erased").count(), 0);
    assert_eq!(
        database.get(&items[5999].key).await.unwrap().as_ref(),
        Some(&items[5999])
    );
}

#[test]
fn sqlite_does_not_blame_a_row_for_work_that_an_exit_cancelled() {
    let folder = tempfile::tempdir().unwrap();
    let database = Database::open(folder.path()).unwrap();
    let exited = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap()
        .handle()
        .clone();
    assert_contains!(
        exited.block_on(database.is_empty()).unwrap_err(),
        "the program exited"
    );
}
