use intercept::{Validate, ValidateError, intercept};
use validator::{Validate, ValidationError, ValidationErrors};

#[derive(Validate)]
#[validate(schema(function = "not_a_gift_to_oneself", skip_on_field_errors = false))]
struct Order {
    #[validate(length(min = 8, message = "is too short"))]
    password: String,
    #[validate(nested)]
    buyer: Person,
    #[validate(nested)]
    guests: Vec<Person>,
}

#[derive(Validate, PartialEq)]
struct Person {
    #[validate(email)]
    email: String,
}

fn not_a_gift_to_oneself(order: &Order) -> Result<(), ValidationError> {
    if order.guests.contains(&order.buyer) { Err(ValidationError::new("own_guest")) } else { Ok(()) }
}

fn order(password: &str, buyer: &str, guests: &[&str]) -> Order {
    let person = |email: &&str| Person { email: (*email).to_owned() };
    Order { password: password.to_owned(), buyer: person(&buyer), guests: guests.iter().map(person).collect() }
}

#[intercept(Validate)]
fn place(order: &Order) -> Result<usize, ValidateError> {
    Ok(order.guests.len())
}

#[test]
fn each_field_at_fault_is_reported_with_its_path_and_without_its_value() {
    assert_eq!(place(&order("long enough", "a@example.com", &["b@example.com"])), Ok(1));
    let error = place(&order("hunter2", "nobody", &["b@example.com", "nobody"])).unwrap_err();
    assert_eq!(
        error.faults().collect::<Vec<_>>(),
        [("", "own_guest"), ("buyer.email", "email"), ("guests[1].email", "email"), ("password", "is too short")]
    );
    assert!(!format!("{error} {error:?}").contains("hunter2"));
}

#[tokio::test]
async fn subjects_and_conditions_add_up() {
    #[intercept(Validate.subject(&guests).require("seats", seats >= guests.len(), "too few"))]
    async fn invite(guests: Vec<Person>, seats: usize) -> Result<(), ValidateError> {
        Ok(())
    }
    let guests = |email| order("", "", &[email]).guests;
    assert_eq!(invite(guests("b@example.com"), 1).await, Ok(()));
    let error = invite(guests("nobody"), 0).await.unwrap_err();
    assert_eq!(error.to_string(), "invalid arguments: [0].email: email; seats: too few");
}

#[test]
fn an_error_that_names_no_field_still_refuses() {
    struct Never;
    impl Validate for Never {
        fn validate(&self) -> Result<(), ValidationErrors> {
            Err(ValidationErrors::new())
        }
    }
    #[intercept(Validate)]
    fn take(_never: Never) -> Result<(), ValidateError> {
        Ok(())
    }
    assert_eq!(take(Never).unwrap_err().to_string(), "invalid arguments: invalid");
}
