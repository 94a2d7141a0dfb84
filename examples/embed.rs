//! A shop whose pricing rules are written in Forth: `cargo run --example embed`.

use firth::{Error, Forth, Options};
use std::collections::HashMap;

const RULES: &str = r#"
: discounted ( cents count -- cents ) tuck * swap 10 >= if 9 10 */ then ;
: .money ( cents -- ) 0 <# # # '.' hold #s #> type ;
: quote ( count c-addr u -- ) 2dup type ." : " price swap discounted .money cr ;
"#;

/// Gives a quote for each order, or the reason why there is none.
pub fn quotes(orders: &[(i64, &str)]) -> Result<String, Error> {
    let mut forth = Forth::new(Options::default().capture_output(true))?;

    let prices = HashMap::from([("tea", 250), ("cake", 420)]);
    forth.define("price", move |call| {
        let item = call.pop_string()?;
        let cents = prices.get(&*item).ok_or_else(|| Error::new(1, format!("we do not sell {item}")))?;
        call.push(*cents)
    })?;
    forth.eval(RULES)?;

    let mut text = String::new();
    for (count, item) in orders {
        forth.push(*count)?;
        forth.push_string(item)?;
        let result = forth.call("quote");
        text += &String::from_utf8_lossy(&forth.take_output());
        if let Err(error) = result {
            text += &format!("{error}\n");
        }
    }
    Ok(text)
}

fn main() -> Result<(), Error> {
    print!("{}", quotes(&[(2, "cake"), (1, "ale"), (12, "tea")])?);
    Ok(())
}
