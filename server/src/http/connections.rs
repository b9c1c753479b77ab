//! Accepts connections, and bounds what each may cost.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use axum::http::Request;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_util::either::Either;
use tokio_util::sync::CancellationToken;

use super::guard::LocalIp;
use crate::hub::Hub;
use crate::limits;

/// How much may wait unsent in each buffer on the way out. What waits there cannot be skipped.
const UNSENT_BYTES: u32 = 8 * 1024;
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(5);
const SHUTDOWN_TIME: Duration = Duration::from_secs(2);

/// A connection's place among those allowed. A WebSocket outlives its request, and keeps a clone.
#[derive(Clone)]
pub struct Slot {
    _permit: Arc<OwnedSemaphorePermit>,
}

pub async fn accept(listener: TcpListener, router: Router, tls: Option<TlsAcceptor>, hub: &Hub) {
    let slots = Arc::new(Semaphore::new(limits::CONNECTIONS));
    while let Some(accepted) = hub.shutdown.run_until_cancelled(listener.accept()).await {
        match (accepted, slots.clone().try_acquire_owned()) {
            (Ok((socket, peer)), Ok(permit)) => {
                let slot = Slot { _permit: Arc::new(permit) };
                let served = serve(socket, slot, router.clone(), tls.clone(), hub.shutdown.clone());
                hub.node.tasks.spawn(async move {
                    if let Err(error) = served.await {
                        tracing::debug!(%peer, "a connection failed: {error}");
                    }
                });
            }
            (Ok((_, peer)), Err(_)) => {
                tracing::warn!(%peer, "refused a connection: {} are open", limits::CONNECTIONS);
            }
            (Err(error), _) => {
                tracing::warn!("cannot accept a connection: {error}");
                // Out of file descriptors, it would fail again at once.
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    hub.node.tasks.close();
    _ = timeout(SHUTDOWN_TIME, hub.node.tasks.wait()).await;
}

async fn serve(
    socket: TcpStream,
    slot: Slot,
    router: Router,
    tls: Option<TlsAcceptor>,
    shutdown: CancellationToken,
) -> io::Result<()> {
    socket.set_nodelay(true)?;
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(&socket).set_tcp_notsent_lowat(UNSENT_BYTES)?;
    let local_ip = LocalIp(socket.local_addr()?.ip());
    let socket = match tls {
        Some(tls) => Either::Left(timeout(limits::REQUEST_TIME, tls.accept(socket)).await??),
        None => Either::Right(socket),
    };

    let has_asked = AtomicBool::new(false);
    let router = TowerToHyperService::new(router);
    let service = service_fn(|mut request: Request<_>| {
        has_asked.store(true, Ordering::Relaxed);
        request.extensions_mut().insert(local_ip);
        request.extensions_mut().insert(slot.clone());
        router.call(request)
    });
    // Hyper's own clock starts only once it knows the version of HTTP.
    let stays_silent = async {
        sleep(limits::REQUEST_TIME).await;
        !has_asked.load(Ordering::Relaxed)
    };
    let builder = http_builder();
    let mut connection =
        pin!(builder.serve_connection_with_upgrades(TokioIo::new(socket), service));
    tokio::select! {
        outcome = connection.as_mut() => return outcome.map_err(io::Error::other),
        true = stays_silent => return Err(io::ErrorKind::TimedOut.into()),
        () = shutdown.cancelled() => connection.as_mut().graceful_shutdown(),
    }
    connection.await.map_err(io::Error::other)
}

fn http_builder() -> Builder<TokioExecutor> {
    let mut builder = Builder::new(TokioExecutor::new());
    builder
        .http1()
        .timer(TokioTimer::new())
        .header_read_timeout(limits::REQUEST_TIME)
        .max_buf_size(limits::HEADER_BYTES);
    builder
        .http2()
        .timer(TokioTimer::new())
        .keep_alive_interval(KEEP_ALIVE_INTERVAL)
        .keep_alive_timeout(limits::STALL_TIME - KEEP_ALIVE_INTERVAL)
        .max_concurrent_streams(limits::STREAMS_PER_CONNECTION)
        .max_header_list_size(limits::HEADER_BYTES as u32)
        .max_send_buf_size(UNSENT_BYTES as usize);
    builder
}
