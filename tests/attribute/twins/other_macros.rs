use async_trait::async_trait;
use intercept::{Call, Flow, Hooks, hooks, intercept};

use super::support::{Hook, entered, events, finish, finish_send, note, pause};

twins! { $wrap:
    #[async_trait]
    trait Repo: Sync {
        async fn find(&self, key: &str, pair: (u8, u8)) -> Result<String, u8>;

        #[$wrap]
        async fn find_any(&self) -> Option<String> {
            self.find("any", (0, 0)).await.ok()
        }
    }

    struct Memory(&'static str);

    #[async_trait]
    impl Repo for Memory {
        #[$wrap]
        async fn find(&self, mut key: &str, (code, _): (u8, u8)) -> Result<String, u8> {
            pause().await;
            key = key.get(..1).ok_or(code)?;
            Ok(format!("{}{key}", self.0))
        }
    }

    #[test]
    fn under_async_trait_advice_wraps_the_execution() {
        let repo: &dyn Repo = &Memory("m");
        let future = repo.find_any();
        assert_eq!(entered(), 0);
        assert_eq!((finish_send(future), entered()), (Some("ma".into()), 2 * LAYERS));
        assert_eq!(finish(repo.find("", (4, 0))), Err(4));
    }

    #[test]
    fn async_trait_need_not_be_send() {
        #[async_trait(?Send)]
        trait Local {
            #[$wrap]
            async fn get(&self, shared: std::rc::Rc<u8>) -> u8 {
                pause().await;
                *shared
            }
        }
        impl Local for () {}
        assert_eq!((finish(().get(1.into())), entered()), (1, LAYERS));
    }

    #[test]
    fn instrument_may_stand_above_or_below() {
        #[tracing::instrument(err)]
        #[$wrap]
        async fn above(text: &str) -> Result<u8, std::num::ParseIntError> {
            text.parse()
        }
        #[$wrap]
        #[tracing::instrument(ret)]
        async fn below(text: &str) -> usize {
            text.len()
        }
        assert_eq!((finish_send(above("1")), finish_send(below("ab")), entered()), (Ok(1), 2, 2 * LAYERS));
    }

    #[tokio::test]
    #[$wrap]
    async fn a_test_macro_may_stand_above() {
        assert_eq!(entered(), LAYERS);
    }

    #[$wrap]
    #[tokio::test]
    async fn a_test_macro_may_stand_below() {
        assert_eq!(entered(), LAYERS);
    }
}

/// Notes, for each argument, whether it is printed.
struct Print;

#[hooks]
impl<C: Call> Hooks<C> for Print {
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output> {
        call.print_args(&mut |param, value| {
            note(param.name());
            note(if value.is_some() { "shown" } else { "hidden" });
        });
        Flow::Continue(())
    }
}

#[async_trait]
trait Login {
    async fn login(&self, user: &str, password: String) -> usize;
}

#[test]
fn a_blocks_list_may_stand_above_or_below_async_trait_and_keeps_secrets() {
    struct Above;
    #[intercept(Print)]
    #[async_trait]
    impl Login for Above {
        async fn login(&self, user: &str, #[secret] password: String) -> usize {
            user.len() + password.len()
        }
    }
    struct Below;
    #[async_trait]
    #[intercept(Print)]
    impl Login for Below {
        #[intercept(Hook)]
        async fn login(&self, user: &str, #[secret] mut password: String) -> usize {
            password.push_str(user);
            password.len()
        }
    }
    for service in [&Above as &dyn Login, &Below] {
        let future = service.login("a", "bc".into());
        assert_eq!(events(), "");
        assert_eq!((finish_send(future), events()), (3, "user shown password hidden".into()));
    }
}

#[test]
fn under_async_trait_returns_names_what_the_future_gives() {
    struct Length;
    impl<C: intercept::AsyncNext<Output = String>> intercept::AsyncInterceptor<C> for Length {
        type Outcome = intercept::Plain<usize>;

        async fn wrap(self, next: C) -> usize {
            next.run().await.len()
        }
    }
    struct Service;
    #[async_trait]
    impl Login for Service {
        #[intercept(Length, returns = usize)]
        async fn login(&self, user: &str, password: String) -> String {
            password + user
        }
    }
    assert_eq!(finish_send(Service.login("a", "b".into())), 2);
}

#[test]
fn a_list_may_be_conditional() {
    #[cfg_attr(test, intercept(Hook))]
    #[cfg_attr(not(test), intercept(Missing))]
    #[cfg_attr(test, intercept(Hook))]
    fn work() {}
    work();
    assert_eq!(entered(), 2);
}
