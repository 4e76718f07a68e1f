use std::error::Error;
use std::sync::Arc;

use intercept::{AsyncPolicy, Authorize, AuthorizeError, Policy, Recorder, intercept};

struct Vault {
    owner: &'static str,
}

impl Policy<(&str, u32)> for Vault {
    fn check(&self, &(user, amount): &(&str, u32)) -> Result<(), AuthorizeError> {
        if user == self.owner || amount < 10 { Ok(()) } else { Err(AuthorizeError::forbidden()) }
    }
}

impl AsyncPolicy<Option<&str>> for Vault {
    async fn check(&self, user: &Option<&str>) -> Result<(), AuthorizeError> {
        tokio::task::yield_now().await;
        match user.ok_or_else(AuthorizeError::unauthenticated)? {
            "" => Err(AuthorizeError::unavailable("the directory is down")),
            user => Policy::check(self, &(user, u32::MAX)),
        }
    }
}

impl Vault {
    #[intercept(Authorize)]
    fn withdraw(&self, _user: &str, amount: u32) -> Result<u32, AuthorizeError> {
        Ok(amount)
    }

    #[intercept(prefix(|_, (_, amount)| *amount *= 100), Authorize)]
    fn withdraw_hundreds(&self, _user: &str, amount: u32) -> Result<u32, AuthorizeError> {
        Ok(amount)
    }

    #[intercept(Authorize.subject(&user), recorder.layer("inside"))]
    async fn audit(&self, user: Option<&str>, recorder: &Recorder) -> Result<(), AuthorizeError> {
        Ok(())
    }

    #[intercept(Authorize.subject(&(user == self.owner)).allow(|is_owner| *is_owner))]
    async fn sell(&mut self, user: &str, to: &'static str) -> Result<(), AuthorizeError> {
        self.owner = to;
        Ok(())
    }
}

const VAULT: Vault = Vault { owner: "ann" };

#[test]
fn the_instance_judges_the_arguments_as_they_reach_the_entry() {
    assert_eq!((VAULT.withdraw("ann", 50).ok(), VAULT.withdraw("bob", 5).ok()), (Some(50), Some(5)));
    assert!(VAULT.withdraw("bob", 50).unwrap_err().is_forbidden());
    assert!(VAULT.withdraw_hundreds("bob", 5).unwrap_err().is_forbidden());
}

#[tokio::test]
async fn nothing_inside_runs_when_an_async_policy_refuses_or_cannot_decide() {
    let checks = async {
        let recorder = Recorder::default();
        assert!(VAULT.audit(None, &recorder).await.unwrap_err().is_unauthenticated());
        assert!(VAULT.audit(Some("bob"), &recorder).await.unwrap_err().is_forbidden());
        let undecided = VAULT.audit(Some(""), &recorder).await.unwrap_err();
        assert_eq!(undecided.source().unwrap().to_string(), "the directory is down");
        assert!(recorder.take().is_empty());
        assert!(VAULT.audit(Some("ann"), &recorder).await.is_ok());
        assert!(!recorder.take().is_empty());
    };
    tokio::spawn(checks).await.unwrap();
}

#[tokio::test]
async fn a_closure_is_a_policy_also_on_mut_self() {
    let mut vault = VAULT;
    assert!(vault.sell("ann", "bob").await.is_ok());
    assert!(vault.sell("ann", "eve").await.unwrap_err().is_forbidden());
    assert_eq!(vault.owner, "bob");
}

#[test]
fn a_free_function_is_handed_its_policy() {
    #[intercept(Authorize.using(vault).subject(&(user, 99)))]
    fn peek(vault: &Arc<Vault>, user: &str) -> Result<(), AuthorizeError> {
        Ok(())
    }
    let vault = Arc::new(VAULT);
    assert_eq!((peek(&vault, "ann").is_ok(), peek(&vault, "bob").is_ok()), (true, false));
}
