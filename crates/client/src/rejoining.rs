//! Tries to get back into a session, on a task of its own so that waiting for it can be cancelled.

use std::time::Duration;

use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use crate::ClientError;

const FIRST_WAIT: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(2);

pub struct Rejoining<T>(JoinHandle<Result<T, ClientError>>);

impl<T: Send + 'static> Rejoining<T> {
    pub fn start<F>(join: impl Fn() -> F + Send + 'static, patience: Duration) -> Self
    where
        F: Future<Output = Result<T, ClientError>> + Send,
    {
        Self(tokio::spawn(async move {
            let (mut wait, mut last) = (FIRST_WAIT, ClientError::Closed);
            let failure = &mut last;
            let tries = async move {
                loop {
                    sleep(wait).await;
                    match join().await {
                        Err(error) if error.may_pass() => *failure = error,
                        outcome => return outcome,
                    }
                    wait = LONGEST_WAIT.min(2 * wait);
                }
            };
            let outcome = timeout(patience, tries).await;
            outcome.unwrap_or(Err(last))
        }))
    }

    pub async fn finish(&mut self) -> Result<T, ClientError> {
        (&mut self.0).await.unwrap_or(Err(ClientError::Closed))
    }
}

impl<T> Drop for Rejoining<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
