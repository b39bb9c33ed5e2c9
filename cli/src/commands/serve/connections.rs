//! Takes HTTP connections within limits, and finishes their requests before it stops.

use std::{sync::Arc, time::Duration};

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use orbit_hooks_app::log;
use tokio::{
    net::{TcpListener, TcpStream},
    sync::{Semaphore, watch},
    time::{sleep, timeout},
};

/// Half of the files that a process may usually have open. Further connections wait their turn.
const MAX_CONNECTIONS: u32 = 512;
/// For a request's headers to arrive, and so also for a connection to lie idle.
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
/// After this a connection gets no new request, which ends a client that never reads its answer.
const MAX_AGE: Duration = Duration::from_secs(300);
/// For the request that is under way: 15 seconds for its body, and 25 for the longest deadline.
const LAST_REQUEST: Duration = Duration::from_secs(40);

/// Returns once `stop` has ended and every request that was taken has its answer.
pub(super) async fn serve(listener: TcpListener, router: Router, stop: impl Future<Output = ()>) {
    let places = Arc::new(Semaphore::new(MAX_CONNECTIONS as usize));
    let (stopping, is_stopping) = watch::channel(false);
    let accept = async {
        while let Ok(place) = places.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((stream, _)) => {
                    let connection = answer(stream, router.clone(), is_stopping.clone());
                    tokio::spawn(async move {
                        connection.await;
                        drop(place);
                    });
                }
                Err(error) => {
                    log::warn("a connection could not be taken", error);
                    sleep(Duration::from_millis(100)).await;
                }
            }
        }
    };
    tokio::select! {
        () = accept => {}
        () = stop => {}
    }
    drop(listener);
    stopping.send_replace(true);
    let _ = places.acquire_many(MAX_CONNECTIONS).await;
}

async fn answer(stream: TcpStream, router: Router, mut is_stopping: watch::Receiver<bool>) {
    let _ = stream.set_nodelay(true);
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIMEOUT)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    let mut connection = std::pin::pin!(connection);
    tokio::select! {
        // A request that has arrived is read before the connection is judged idle.
        biased;
        _ = &mut connection => return,
        _ = is_stopping.wait_for(|it| *it) => {}
        () = sleep(MAX_AGE) => {}
    }
    connection.as_mut().graceful_shutdown();
    let _ = timeout(LAST_REQUEST, connection).await;
}

/// Listens from now on, so that a signal just after the start is not missed.
#[cfg(unix)]
pub(super) fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub(super) fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
