//! Doubles and floats, against Rust's arithmetic and what Gforth prints.

use crate::common::{check, check_error, systems};
use firth::Forth;

/// Powers of two with their neighbours, which is where carries and rounding go wrong, and a few others.
fn doubles() -> Vec<i128> {
    let powers = [0, 31, 53, 54, 63, 64, 65, 100, 126, 127].map(|shift| 1i128 << shift);
    let near = powers.into_iter().flat_map(|power| [power.wrapping_sub(1), power, power + 1]);
    let ties = [(1 << 100) + (1 << 47), (1 << 100) + (1 << 47) + 1, (1 << 100) + (3 << 47), 0x1234_5678_9abc];
    near.chain(ties).flat_map(|value| [value, value.wrapping_neg()]).collect()
}

/// Runs `code`, which leaves a double.
fn double(forth: &mut Forth, code: &str) -> Result<i128, i64> {
    forth.eval(code).map_err(|error| error.code())?;
    let (high, low) = (forth.pop().unwrap(), forth.pop().unwrap());
    Ok(i128::from(high) << 64 | i128::from(low as u64))
}

#[test]
fn double_arithmetic_agrees_with_128_bits() {
    for (tier, mut forth) in systems() {
        let mut agree = |code: String, expected| {
            assert_eq!(double(&mut forth, &code), Ok(expected), "on {tier}: {code}");
        };
        for a in doubles() {
            for b in doubles().into_iter().step_by(5) {
                agree(format!("{a}. {b}. d+"), a.wrapping_add(b));
                agree(format!("{a}. {b}. d-"), a.wrapping_sub(b));
                agree(format!("{a}. {b}. dmax"), a.max(b));
                agree(format!("{a}. {b}. d<= s>d"), -i128::from(a <= b));
                agree(format!("{a}. {b}. du> s>d"), -i128::from(a as u128 > b as u128));
            }
            for shift in [0, 1, 63, 64, 65, 127] {
                agree(format!("{a}. {shift} dlshift"), a << shift);
                agree(format!("{a}. {shift} drshift"), (a as u128 >> shift) as i128);
                agree(format!("{a}. {shift} darshift"), a >> shift);
            }
            agree(format!("{a}. d>f f>d"), a as f64 as i128);
        }
    }
}

#[test]
fn scaling_a_double_is_floored_and_checked() {
    for (tier, mut forth) in systems() {
        for a in doubles() {
            for (by, over) in [(1, 1), (7, 11), (-7, 11), (3, -2), (1, -1), (1 << 40, 1 << 50), (0, 5)] {
                // Dividing first keeps the product within 128 bits whenever the result is.
                let (by, over): (i128, i128) = (by, over);
                let (up, down) = (by * over.signum(), over.abs());
                let expected = (a / down).checked_mul(up);
                let expected = expected.and_then(|most| most.checked_add((a % down * up).div_euclid(down)));
                let code = format!("{a}. {by} {over} m*/");
                assert_eq!(double(&mut forth, &code), expected.ok_or(-11), "on {tier}: {code}");
            }
        }
    }
    check_error("1. 1 0 m*/", -10, "division by zero");
}

#[test]
fn floats_print_as_in_gforth() {
    check("0e f. -0e f. 100e f. -1.5e f. 1e-5 f. 1e 3e f/ f.", "0. -0. 100. -1.5 0.00001 0.333333333333333");
    check("1e20 f. 999999.9999999999e f.", "100000000000000000000. 1000000.");
    check("4 set-precision 12345e fdup fs. fe. 1e-5 fe. 0e fs.", "1.234E4 12.34E3 10.00E-6 0.000E0");
    check("1 set-precision 12345e fe. 1e20 hex fs.", "10.E3 1.E20");
    check("25 set-precision 0.1e f.", "0.1000000000000000055511151");
    check("1e 0e f/ fdup f. fnegate fs. 0e 0e f/ fdup fe. fnegate f.", "infinity -infinity NaN NaN");
    check("3 set-precision -0.16949e f$ . scratch type", "-0 169");
    check("1e -1e-10 f.s", "<2> 1.000000000000E0 -1.000000000E-10");
    check("pad 900 0.5e represent . . . pad 899 + c@ emit", "-1 0 0 0");
}

#[test]
fn floats_fill_a_field() {
    let fields = ": field fdup f.rdp '|' emit ;
        : fields 7 3 1 field 7 0 2 field 4 2 1 field 3 1 1 field 1 0 0 field 0 0 0 field 10 3 5 field fdrop ;";
    for (value, expected) in [
        ("12.3456789e", " 12.346|    12.|1.E1|1E1|*||    12.346|"),
        ("-12.3456789e", "-12.346|   -12.|-1E1|***|*||   -12.346|"),
        ("0e", "  0.000|0.000E0|0.00|0.0|*||0.000000E0|"),
        ("0.5e", "  0.500|5.00E-1|0.50|0.5|.||5.00000E-1|"),
        ("0.0006e", "6.00E-4|6.00E-4|6E-4|***|.||6.00000E-4|"),
        ("0.9999e", "  1.000|1.000E0|1.00|1.0|*||9.99900E-1|"),
        ("9.99999e9", "1.00E10|1.00E10|1E10|***|*||9.999990E9|"),
        ("infinity", "infinit|infinit|infi|inf|i||infinity  |"),
    ] {
        check(&format!("{fields} {value} fields"), expected);
    }
}

#[test]
fn printed_floats_read_back_exactly() {
    let same = "17 set-precision  : same? fdup 24 0 99 f>str-rdp >float drop 0e f~ . ;";
    let values = "5e-324 same? 2.2250738585072011e-308 same? -1.7976931348623157e308 same? 0.1e same?";
    check(&format!("{same} {values}"), "-1 -1 -1 -1");
    check(r#"s" 9007199254740993.00000000000000000001" >float . f>s ."#, "-1 9007199254740994");
    check(
        r#": t >float if f. else ." no " then ; s" 1+2" t s" 1d" t s" ." t s" 1 " t s" inf" t"#,
        "100. 1. no no no",
    );
}

#[test]
fn ambiguous_cases_have_one_result() {
    check(": f lshift . ; 1 64 f  : g 1 65 lshift . -1 64 rshift . ; g", "1 2 -1");
    check(": f fdup f>s . f>d d. ; nan f  -1e300 f", &format!("0 0 {} {}", i64::MIN, i128::MIN));
    check(": f 1e nan fmax f. nan 1e fmin f. 2.5e fround f. -1e fsqrt f. ; f", "1. NaN 2. NaN");
}

#[test]
fn floats_move_between_stacks_and_memory() {
    check(": f 1e 2e 3e f>r 1 fpick fr@ f+ fr> f* f. fdepth . ; f", "12. 2");
    check(": f 1e 2e 3e fpick f. ; 2 f  fp@ float+ f@ f.  fp0 @ fp! fdepth .", "1. 2. 0");
    check("1e fvalue x  1. 2value y  : f 2e +to x -2. +to y ; f x f. y d.", "3. -1");
    check("0.1e pad sf! pad sf@ f.", "0.100000001490116");
}
