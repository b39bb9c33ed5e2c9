//! What the SDK's retries leave to us: calls that hang, writes that may have landed, and errors
//! that are safe to log.

use std::{
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use aws_smithy_runtime_api::{
    box_error::BoxError,
    client::{
        interceptors::{Intercept, context::FinalizerInterceptorContextRef},
        result::SdkError,
        runtime_components::RuntimeComponents,
    },
};
use aws_smithy_types::{config_bag::ConfigBag, error::metadata::ProvideErrorMetadata};
use futures_util::future::{Either, select};
use orbit_hooks_backend::Failure;

/// How long a call that is safe to repeat goes unanswered before it is sent again.
pub(crate) const HEDGE_AFTER: Duration = Duration::from_millis(1200);

/// Makes a second call beside one that has not answered `after` this long. A timeout would do for
/// a dead connection, but would also cut off every answer from a service that is merely slow.
///
/// The first success wins. If both fail, the error is the first call's.
pub(crate) async fn hedged<T, E, F: Future<Output = Result<T, E>>>(
    after: Duration,
    call: impl Fn() -> F,
) -> Result<T, E> {
    // Boxed, since the SDK's futures take several kilobytes each.
    let first = Box::pin(call());
    let first = match select(first, pin!(tokio::time::sleep(after))).await {
        Either::Left((outcome, _)) => return outcome,
        Either::Right(((), first)) => first,
    };
    match select(first, Box::pin(call())).await {
        Either::Left((outcome @ Ok(_), _)) | Either::Right((outcome @ Ok(_), _)) => outcome,
        Either::Left((Err(error), second)) => second.await.map_err(|_| error),
        Either::Right((Err(_), first)) => first.await,
    }
}

/// Watches each attempt at one write. The SDK reports only the last, and an earlier one may have landed.
#[derive(Clone, Debug, Default)]
pub(crate) struct WriteWatch(Arc<AtomicBool>);

impl WriteWatch {
    pub(crate) fn may_have_landed(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// For an attempt that was abandoned, and so never reports back.
    pub(crate) fn doubt(&self) {
        self.0.store(true, Relaxed);
    }
}

impl Intercept for WriteWatch {
    fn name(&self) -> &'static str {
        "WriteWatch"
    }

    fn read_after_attempt(
        &self,
        context: &FinalizerInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        let refused = context
            .response()
            .is_some_and(|response| response.status().is_client_error());
        let error = context.output_or_error().and_then(Result::err);
        let connector_error = error.and_then(|error| error.as_connector_error());
        if !refused && !connector_error.is_some_and(|error| never_connected(error)) {
            self.doubt();
        }
        Ok(())
    }
}

fn never_connected(error: &(dyn std::error::Error + 'static)) -> bool {
    std::iter::successors(Some(error), |error| error.source())
        .filter_map(|error| error.downcast_ref::<std::io::Error>())
        .any(|error| error.kind() == std::io::ErrorKind::ConnectionRefused)
}

/// Whether `code` is a bare name, and so safe to log.
pub(crate) fn is_plain(code: &&str) -> bool {
    (1..80).contains(&code.len())
        && code
            .bytes()
            .all(|byte| byte.is_ascii_alphabetic() || byte == b'.')
}

/// AWS's code, or what happened in place of an answer. Never its message, which can quote the request.
pub(crate) fn failure<E: ProvideErrorMetadata, R>(
    operation: &str,
    error: &SdkError<E, R>,
) -> Failure {
    let cause = match error {
        SdkError::TimeoutError(_) => "timed out",
        SdkError::DispatchFailure(failure) if failure.is_other() => {
            "no usable credentials or endpoint"
        }
        SdkError::DispatchFailure(_) => "the connection failed",
        SdkError::ConstructionFailure(_) => "the request could not be built",
        _ => error
            .code()
            .filter(is_plain)
            .unwrap_or("the response was unreadable"),
    };
    Failure::new(operation, cause)
}
