use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use intercept::{Recorder, Step, Transactional, intercept};

use super::items::{Done, Items, cause};
use crate::backend::{Backend, Failure, open_transactions};

pub async fn ok_commits_and_err_rolls_back<D: Backend>() {
    let items = Items::<D>::new(1).await;
    items.tx(items.add(1)).await.unwrap();
    assert_eq!(cause(items.tx(items.add_and_fail(2)).await), "refused");
    items.add_and_fail(3).await.unwrap_err();
    assert_eq!(items.all().await, [1, 3]);
}

pub async fn a_panic_rolls_back<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let call = items.tx(async {
        items.add(1).await?;
        panic!("in the body")
    });
    AssertUnwindSafe(call).catch_unwind().await.unwrap_err();
    assert_eq!((items.all().await, open_transactions(&items.db).await), (vec![], 0));
}

pub async fn a_nested_failure_undoes_only_its_own_writes_with_one_connection<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let middle = async {
        items.tx(items.add(2)).await?;
        items.tx(items.add_and_fail(3)).await.unwrap_err();
        items.add_and_fail(4).await
    };
    let outer = async {
        items.add(1).await?;
        items.tx(middle).await.unwrap_err();
        items.tx(items.add(5)).await
    };
    items.tx(outer).await.unwrap();
    assert_eq!(items.all().await, [1, 5]);
}

pub async fn a_failed_statement_in_a_savepoint_leaves_the_transaction_usable<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let body = async {
        items.add(1).await?;
        items.tx(items.add(1)).await.unwrap_err();
        items.add(2).await
    };
    items.tx(body).await.unwrap();
    assert_eq!(items.all().await, [1, 2]);
}

pub async fn a_savepoint_that_is_rolled_back_is_released_too<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let body = async {
        items.tx(items.add_and_fail(1)).await.unwrap_err();
        items.sql("RELEASE SAVEPOINT intercept_1").await.map(drop)
    };
    assert!(cause(items.tx(body).await).contains("intercept_1"));
}

pub async fn chosen_errors_commit<D: Backend>() {
    #[intercept(Transactional.commit_if(|error: &Failure| error.to_string() == "noted").using(&items.db))]
    async fn add<D: Backend>(items: &Items<D>, n: i64, error: &str) -> Done {
        items.add(n).await?;
        Err(error.into())
    }
    let items = Items::<D>::new(1).await;
    assert_eq!(
        (cause(add(&items, 1, "noted").await), cause(add(&items, 2, "other").await)),
        ("noted".into(), "other".into())
    );
    assert_eq!(items.all().await, [1]);
}

pub async fn callbacks_follow_the_outcome<D: Backend>() {
    let (items, recorder) = (Items::<D>::new(1).await, Recorder::default());
    let watch = |name: &'static str, result: Done| {
        let (db, committed, undone) = (&items.db, recorder.clone(), recorder.clone());
        async move {
            db.after_commit(move || committed.note(format!("+{name}")));
            db.after_rollback(move || undone.note(format!("-{name}")));
            result
        }
    };
    for fail in [false, true] {
        let body = async {
            items.db.after_commit(|| panic!("in a callback"));
            items.tx(watch("kept", Ok(()))).await?;
            items.tx(watch("undone", Err("refused".into()))).await.unwrap_err();
            recorder.note("end");
            if fail { Err("refused".into()) } else { Ok(()) }
        };
        assert_eq!(items.tx(body).await.is_err(), fail);
    }
    watch("outside", Ok(())).await.unwrap();
    let notes = ["-undone", "end", "+kept", "-undone", "end", "-kept", "+outside"];
    assert_eq!(recorder.take(), notes.map(|note| Step::Note(note.into())));
}

pub async fn a_read_only_transaction_refuses_writes_and_leaves_no_trace<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let refusal = cause(items.with(Transactional.read_only(), items.add(1)).await);
    assert!(refusal.to_lowercase().replace([' ', '-'], "").contains("readonly"), "{refusal}");
    items.add(2).await.unwrap();
    items.with(Transactional.read_only(), items.all().map(|_| Ok(()))).await.unwrap();
    items.add(3).await.unwrap();
    assert_eq!(items.all().await, [2, 3]);
}

pub async fn two_databases_are_independent<D: Backend>() {
    let (first, second) = (Items::<D>::new(1).await, Items::<D>::new(1).await);
    let body = async {
        second.add(1).await?;
        second.tx(first.add(2).then(|_| second.add(3))).await?;
        first.add_and_fail(4).await
    };
    first.tx(body).await.unwrap_err();
    assert_eq!((first.all().await, second.all().await), (vec![], vec![1, 3]));
}
