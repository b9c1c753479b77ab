//! Several servers as one. PostgreSQL says which node steps each session, and NATS carries its
//! frames and requests to and from the others.

mod found;
mod host;
mod link;
mod mirror;
mod source;

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use async_nats::{ConnectOptions, ServerAddr};
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use parking_lot::Mutex;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub use self::found::Found;
use self::host::Hosted;
use self::link::Down;
pub use self::mirror::{Guest, Mirror};
use crate::node::{Node, NotFound};
use crate::session::{Broadcast, Clock, ServedModel};
use crate::store::{LEASE, Store, StoredSession};

/// Enough for a dead node's session to resume.
const SEARCH_TIME: Duration = Duration::from_secs(15);
const SEARCH_INTERVAL: Duration = Duration::from_millis(100);
const DRAIN_TIME: Duration = Duration::from_secs(25);
/// The client gives a NATS server up after three unanswered pings.
const NATS_PING_INTERVAL: Duration = Duration::from_secs(1);

type Search = Shared<BoxFuture<'static, Result<Found, NotFound>>>;

pub struct Cluster {
    pub node: Arc<Node>,
    pub store: Arc<Store>,
    nats: async_nats::Client,
    hosted: Mutex<HashMap<String, Hosted>>,
    mirrors: Mutex<HashMap<String, Weak<Mirror>>>,
    /// A class that comes back all at once shares one.
    searches: Mutex<HashMap<String, Search>>,
    draining: CancellationToken,
    hosts: TaskTracker,
}

impl Cluster {
    /// `urls` are apart by commas. No error repeats them, as they may hold a password.
    pub async fn join(
        node: Arc<Node>,
        store: Arc<Store>,
        urls: &str,
        cores: f64,
    ) -> anyhow::Result<Self> {
        let addresses: Result<Vec<ServerAddr>, _> =
            urls.split(',').map(|url| url.trim().parse()).collect();
        let addresses = addresses
            .map_err(|_| anyhow!("--nats should read like nats://user:password@host:4222"))?;
        let options = ConnectOptions::new()
            .name(format!("palpa {}", store.member_id))
            .ping_interval(NATS_PING_INTERVAL);
        let plain =
            |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        let options = match (addresses[0].username(), addresses[0].password()) {
            (Some(user), Some(password)) => options.user_and_password(plain(user), plain(password)),
            (Some(token), None) => options.token(plain(token)),
            (None, _) => options,
        };
        let nats =
            options.connect(&addresses).await.context("the server of --nats cannot be used")?;
        store.offer(cores).await?;
        Ok(Self {
            node,
            store,
            nats,
            hosted: Mutex::default(),
            mirrors: Mutex::default(),
            searches: Mutex::default(),
            draining: CancellationToken::new(),
            hosts: TaskTracker::new(),
        })
    }

    /// Why clients had better go to another node, if they had.
    pub fn trouble(&self) -> Option<&'static str> {
        if self.draining.is_cancelled() {
            Some("the server is handing its sessions over")
        } else if self.store.renewals().borrow().elapsed() > LEASE {
            Some("the server cannot reach its database")
        } else if self.nats.connection_state() != async_nats::connection::State::Connected {
            Some("the server cannot reach NATS")
        } else {
            None
        }
    }

    /// Hands each session over to the other nodes, as it is.
    pub async fn drain(&self) {
        let drained = async {
            let offer = self.store.offer(0.0).await;
            self.draining.cancel();
            self.hosts.close();
            if offer.is_ok() {
                self.hosts.wait().await;
                _ = self.nats.flush().await;
            }
        };
        _ = timeout(DRAIN_TIME, drained).await;
    }

    /// One that is stepped or mirrored here already.
    pub fn at_hand(&self, id: &str) -> Option<Found> {
        let here =
            self.hosted.lock().get(id).and_then(|hosted| hosted.session.clone()).map(Found::Here);
        let away = self.mirrors.lock().get(id).and_then(Weak::upgrade).map(Found::Away);
        here.into_iter().chain(away).find(|found| !found.has_ended())
    }

    /// Waits a while for one that is on its way to a node.
    pub async fn find(self: &Arc<Self>, id: &str) -> Result<Found, NotFound> {
        if let Some(found) = self.at_hand(id) {
            return Ok(found);
        }
        let begin = || {
            let (cluster, id) = (self.clone(), id.to_owned());
            let search = tokio::spawn(async move {
                let found = cluster.search(&id).await;
                cluster.searches.lock().remove(&id);
                found
            });
            search.map(|found| found.expect("a search does not panic")).boxed().shared()
        };
        let search = self.searches.lock().entry(id.to_owned()).or_insert_with(begin).clone();
        search.await
    }

    async fn search(&self, id: &str) -> Result<Found, NotFound> {
        let look_up = async || self.store.session(id).await?.ok_or_else(|| NotFound::missing(id));
        let model = self.node.catalogue.open(&look_up().await?.model_id, Arc::clone).await?;
        let deadline = Instant::now() + SEARCH_TIME;
        loop {
            if let Some(found) = self.at_hand(id) {
                return Ok(found);
            }
            let stored = look_up().await?;
            let why = match &stored.node_id {
                None => anyhow!("it waits for a server that has room"),
                Some(node) if *node == self.store.member_id => {
                    anyhow!("its model is still loading")
                }
                Some(_) => match self.mirror(&stored, &model).await {
                    Ok(mirror) => return Ok(Found::Away(mirror)),
                    Err(error) => error,
                },
            };
            if Instant::now() > deadline {
                return Err(NotFound::OutOfReach(why.to_string()));
            }
            sleep(SEARCH_INTERVAL).await;
        }
    }

    async fn mirror(
        &self,
        stored: &StoredSession,
        model: &Arc<ServedModel>,
    ) -> anyhow::Result<Arc<Mirror>> {
        let (sender, mut receiver) = link::call(&self.nats, stored).await?;
        let (Down::Greeting { concealed, fingerprint: theirs }, _) = receiver.next().await? else {
            anyhow::bail!("its node gave no greeting");
        };
        let broadcast = tokio::task::block_in_place(|| {
            Broadcast::new(stored.id.clone(), model.clone(), clock_of(stored), concealed)
        });
        anyhow::ensure!(
            fingerprint(&broadcast) == theirs,
            "its node runs another release, or has another --rate"
        );
        let mirror = Mirror::start(broadcast, (sender, receiver), self.node.metrics.clone());
        let mut mirrors = self.mirrors.lock();
        mirrors.retain(|_, mirror| mirror.strong_count() > 0);
        mirrors.insert(stored.id.clone(), Arc::downgrade(&mirror));
        Ok(mirror)
    }
}

pub fn clock_of(stored: &StoredSession) -> Clock {
    if stored.is_stepped { Clock::Stepped } else { Clock::Live }
}

/// Frames mean the same on two nodes only if this is the same.
fn fingerprint(session: &Broadcast) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&session.model.rate_hz.to_le_bytes());
    hasher.update(&session.epoch.whole.message());
    hasher.update(&session.epoch.partial.message());
    hasher.finalize()
}
