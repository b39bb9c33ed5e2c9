//! Reads a request's body from a connection, within a size and a time.

use std::{future::poll_fn, pin::pin, time::Duration};

use bytes::Buf;
use http_body::Body;

/// How much of an oversized body is read and dropped, so that its sender gets to hear the 413.
const MAX_DRAINED_BYTES: usize = 16 * 1024 * 1024;
const TIMEOUT: Duration = Duration::from_secs(15);

/// Keeps one byte over `limit` at most, which is enough to refuse it. `None` if it broke off or came too slowly.
pub(crate) async fn read_body(body: impl Body, limit: usize) -> Option<Vec<u8>> {
    let mut body = pin!(body);
    let mut kept = Vec::new();
    let mut total = 0;
    let read = async {
        while total <= MAX_DRAINED_BYTES {
            let Some(frame) = poll_fn(|context| body.as_mut().poll_frame(context)).await else {
                break;
            };
            if let Ok(mut data) = frame.ok()?.into_data() {
                total += data.remaining();
                kept.extend_from_slice(
                    &data.copy_to_bytes(data.remaining().min(limit + 1 - kept.len())),
                );
            }
        }
        Some(())
    };
    let is_whole = tokio::time::timeout(TIMEOUT, read).await == Ok(Some(()));
    (is_whole || kept.len() > limit).then_some(kept)
}
