//! The suites that every store passes. DynamoDB takes them in the `end_to_end` suite.

use std::sync::Arc;

use orbit_hooks_backend_local::Database;
use orbit_hooks_tests::{conformance, memory::Memory, races};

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
