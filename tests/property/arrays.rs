//! Random loops over arrays, most of which can be vectorised, and calls of them on memory that may overlap.

use crate::random::Random;

/// `try` runs a loop on fresh memory, and prints its results and a hash of all that it may have changed.
/// The variable `v` lies where an array may.
pub(crate) const PRELUDE: &str = "warnings off
1024 cells constant /pool  /pool allocate throw constant heap  create patterns /pool 4 * allot
create pool /pool allot  variable w  variable t  0 value k  pool 1800 + constant v
: pattern ( n -- addr ) /pool * patterns + ;
variable seed  : random seed @ 6364136223846793005 * 1442695040888963407 + dup seed ! dup 29 rshift xor ;
: prepare /pool 0 do random 0 pattern i + !  random $8383838383838383 and 1 pattern i + !
    random 300 mod 50 - 2 pattern i + !  random 2000 mod 1000 - s>f 8e f/ 3 pattern i + f!  8 +loop ;  prepare
: digest ( x addr -- x' ) /pool bounds do 31 * i @ + 8 +loop ;
: number ( F: r1 -- r2 ) fdup fdup f<> if fdrop 0e then ;
: try ( a b c n x y pattern xt -- ) >r pattern dup pool /pool move heap /pool move  5 v ! -7 w ! 0 t !  over to k
  r> catch ?dup if . 2drop 2drop 2drop else . . . then  v ? w ? t ?  0 pool digest heap digest . cr ;
";

/// The bytes before the first item of an array, and the most that its items take, within a pool.
const MARGIN: usize = 96;
const SPAN: usize = 2600;
const RUNS: usize = 10;

#[derive(Clone, Copy, PartialEq)]
struct Item {
    fetch: &'static str,
    store: &'static str,
    size: usize,
    is_float: bool,
}

const fn item(fetch: &'static str, store: &'static str, size: usize, is_float: bool) -> Item {
    Item { fetch, store, size, is_float }
}

/// A stored NaN is made zero, as tiers may give it other bits.
const ITEMS: [Item; 10] = [
    item("c@", "c!", 1, false),
    item("c@", "c!", 1, false),
    item("c@ c>s", "c!", 1, false),
    item("uw@", "w!", 2, false),
    item("sw@", "w!", 2, false),
    item("ul@", "l!", 4, false),
    item("sl@", "l!", 4, false),
    item("@", "!", 8, false),
    item("f@", "number f!", 8, true),
    item("sf@", "number sf!", 4, true),
];

const ARRAYS: [&str; 3] = ["a", "b", "c"];

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Indexed,
    Downwards,
    Bounds,
    Pointers,
    PointersDownwards,
    /// The stride of the first array is in the local `stride`.
    Strided,
    CountDown,
}

struct Writer {
    random: Random,
    items: [Item; 3],
    shape: Shape,
    /// The operator of each of the four accumulators.
    reducers: [&'static str; 4],
}

/// The definition of a word of this name, and the lines that try it.
pub(crate) fn generate(seed: u64, name: &str) -> (String, String) {
    use Shape::*;
    let mut random = Random::new(seed);
    let (usual, is_mixed) = (random.pick(&ITEMS), random.one_in(3));
    let items = [(); 3].map(|()| if is_mixed { random.pick(&ITEMS) } else { usual });
    let shape =
        random.pick(&[Indexed, Indexed, Downwards, Bounds, Pointers, PointersDownwards, Strided, CountDown]);
    let reducers =
        [(); 4].map(|()| random.pick(&["+", "+", "-", "min", "max", "umin", "umax", "and", "or", "xor"]));
    let mut writer = Writer { random, items, shape, reducers };
    let runs: String = (0..RUNS).map(|_| format!("{} ' {name} try\n", writer.arguments())).collect();
    (writer.definition(name), runs)
}

impl Writer {
    fn arguments(&mut self) -> String {
        let count = self.random.pick(&[0, 1, 11, 13, 16, 17, 33, 64, 65, 66, 100, 129, 130, 191, 255, 300]);
        let (near, overlaps) = (SPAN / 2, self.random.one_in(3));
        let places = [0, 1, 2].map(|array| match self.random.below(40) {
            0 => "0".to_owned(),
            _ if overlaps => {
                let items = self.random.pick(&[0, 0, 1, 2, 3, 4, 7, 8, 9, 16, 63, 64, 65]);
                format!(
                    "pool {} +",
                    near + items * self.items[array].size + usize::from(self.random.one_in(8))
                )
            }
            choice => {
                format!("{} {} +", ["pool", "heap"][choice % 2], MARGIN + array * SPAN + self.random.below(9))
            }
        });
        let [x, y] = [(); 2]
            .map(|()| if self.random.one_in(3) { self.random.cell() } else { self.random.below(140) as i64 });
        format!("{} {count} {x} {y} {}", places.join(" "), self.random.below(4))
    }

    fn definition(&mut self, name: &str) -> String {
        let body = self.statements(2);
        let [a, b, c] = self.items.map(|item| item.size);
        let others = format!("{b} +to b {c} +to c");
        let repeated = match self.shape {
            Shape::Indexed => format!("n 0 ?do {body} loop"),
            Shape::Downwards => format!("n if 0 n 1- do {body} -1 +loop then"),
            Shape::Bounds => format!("a n {a} * bounds ?do {body} {others} {a} +loop"),
            Shape::Pointers => format!("n 0 ?do {body} {a} +to a {others} loop"),
            Shape::PointersDownwards => format!(
                "n {a} * +to a n {b} * +to b n {c} * +to c n 0 ?do {body} -{a} +to a -{b} +to b -{c} +to c loop"
            ),
            Shape::Strided => format!("a n 2/ stride * bounds ?do {body} {others} stride +loop"),
            Shape::CountDown => format!("begin n 0> while {body} {a} +to a {others} -1 +to n repeat"),
        };
        format!(
            ": {name} {{ a b c n x y }} x y y 3 and 0= if {} else {a} then {{ p q stride }}\n  {repeated}\n  p q b c - n + ;\n",
            2 * a
        )
    }

    fn statements(&mut self, depth: u32) -> String {
        let count = self.random.pick(&[1, 1, 1, 2, 2, 3]);
        (0..count).map(|_| self.statement(depth)).collect::<Vec<_>>().join("  ")
    }

    fn statement(&mut self, depth: u32) -> String {
        match self.random.below(20) {
            0..8 => {
                let array = self.random.below(3);
                let Item { store, is_float, .. } = self.items[array];
                let value = if is_float { self.float(2) } else { self.cell(2) };
                format!("{value} {} {store}", self.address(array))
            }
            8..13 => {
                let which = self.random.below(4);
                let (fetch, store) = [("p", "to p"), ("q", "to q"), ("v @", "v !"), ("w @", "w !")][which];
                format!("{fetch} {} {} {store}", self.cell(2), self.reducers[which])
            }
            13 => format!("{0} t ! t @ t @ + +to p", self.cell(1)),
            14 => {
                let (test, index) = (self.rare_flag(), self.index());
                let way_out = match self.shape {
                    Shape::CountDown => "p q n exit",
                    _ => self.random.pick(&["to q leave", "to p leave", "t ! 77 throw"]),
                };
                format!(
                    "{test} if {} {way_out} then",
                    if self.shape == Shape::CountDown { "" } else { index }
                )
            }
            _ if depth == 0 => self.statement(0),
            15..18 => format!("{} if {} then", self.flag(1), self.statements(depth - 1)),
            _ => format!(
                "{} if {} else {} then",
                self.flag(1),
                self.statement(depth - 1),
                self.statement(depth - 1)
            ),
        }
    }

    fn index(&self) -> &'static str {
        match self.shape {
            Shape::CountDown => "n",
            Shape::Bounds | Shape::Strided => "i a -",
            _ => "i",
        }
    }

    fn address(&mut self, array: usize) -> String {
        let (name, size) = (ARRAYS[array], self.items[array].size as i64);
        let place = match self.shape {
            Shape::Indexed | Shape::Downwards => format!("{name} i {size} * +"),
            Shape::Bounds | Shape::Strided if array == 0 => "i".to_owned(),
            _ => name.to_owned(),
        };
        if self.random.one_in(6) {
            format!("{place} {} +", size * self.random.pick(&[-8, -2, -1, 1, 2, 8]))
        } else {
            place
        }
    }

    fn fetch(&mut self, as_float: bool) -> String {
        let array = self.random.below(3);
        let (Item { fetch, is_float, .. }, address) = (self.items[array], self.address(array));
        let conversion = match (is_float, as_float) {
            (true, false) => self.random.pick(&["f0<", "3e f>"]),
            (false, true) => "s>f",
            _ => "",
        };
        format!("{address} {fetch} {conversion}")
    }

    fn constant(&mut self) -> i64 {
        if self.random.one_in(4) { self.random.cell() } else { self.random.below(260) as i64 }
    }

    fn cell(&mut self, depth: u32) -> String {
        if depth == 0 || self.random.one_in(5) {
            return match self.random.below(12) {
                0 => self.index().to_owned(),
                1 => self.random.pick(&["x", "y", "k"]).to_owned(),
                2 => self.constant().to_string(),
                _ => self.fetch(false),
            };
        }
        let a = self.cell(depth - 1);
        let binary = self.random.pick(&["+", "-", "*", "and", "or", "xor", "min", "max", "umin", "umax"]);
        match self.random.below(14) {
            0..4 => format!("{a} {} {binary}", self.cell(depth - 1)),
            4..6 => format!("{a} {} {binary}", self.constant()),
            6 => format!("{a} {} {binary}", self.random.pick(&["x", "y", "k"])),
            7..9 => {
                let count =
                    self.random.pick(&["1", "3", "7", "8", "9", "15", "16", "31", "32", "33", "63", "y"]);
                format!(
                    "{a} {count} {}",
                    self.random.pick(&["lshift", "rshift", "rshift", "arshift", "rol", "lrol"])
                )
            }
            9 => format!(
                "{a} {}",
                self.random.pick(&["abs", "negate", "invert", "c>s", "w>s", "l>s", "255 and", "$ffff and"])
            ),
            10 => format!(
                "{a} {} {}",
                self.random.pick(&[3, 4, 7, 10, 255, 1000]),
                self.random.pick(&["/", "mod"])
            ),
            11 => self.flag(depth - 1),
            _ => format!("{} if {a} else {} then", self.flag(depth - 1), self.cell(depth - 1)),
        }
    }

    fn flag(&mut self, depth: u32) -> String {
        let relation = self.random.pick(&["=", "<>", "<", "<=", ">", ">=", "u<", "u<=", "u>", "u>="]);
        match self.random.below(10) {
            0 if depth > 0 => {
                format!("{} {} {}", self.flag(0), self.flag(0), self.random.pick(&["and", "or"]))
            }
            1 => format!("{} {} {} within", self.cell(depth), self.constant(), self.constant()),
            2 => self.cell(depth),
            3 if self.items.iter().any(|item| item.is_float) => {
                format!(
                    "{} {} {}",
                    self.float(depth),
                    self.float(0),
                    self.random.pick(&["f<", "f<=", "f>", "f>=", "f=", "f<>"])
                )
            }
            3..7 => format!("{} {} {relation}", self.cell(depth), self.cell(0)),
            _ => format!("{} {} {relation}", self.cell(depth), self.constant()),
        }
    }

    /// A flag that is false for some iterations in a row.
    fn rare_flag(&mut self) -> String {
        match self.random.below(4) {
            0 => format!(
                "{} x {}",
                self.index(),
                self.random.pick(&["=", "<", "<=", ">", ">=", "u<", "u<=", "u>", "u>=", "<>"])
            ),
            1 => format!("{} y =", self.fetch(false)),
            2 => format!("{} 63 and 9 =", self.cell(1)),
            _ => format!("{} 3 u<", self.fetch(false)),
        }
    }

    fn float(&mut self, depth: u32) -> String {
        if depth == 0 || self.random.one_in(5) {
            return match self.random.below(8) {
                0 => self.random.pick(&["0e", "-1.5e", "0.1e", "x s>f"]).to_owned(),
                1 => format!("{} s>f", self.cell(0)),
                _ => self.fetch(true),
            };
        }
        let a = self.float(depth - 1);
        match self.random.below(6) {
            0 => format!(
                "{a} {}",
                self.random.pick(&["fnegate", "fabs", "fsqrt", "floor", "ftrunc", "fround"])
            ),
            1 => format!("{} if {a} else {} then", self.flag(0), self.float(depth - 1)),
            _ => format!(
                "{a} {} {}",
                self.float(depth - 1),
                self.random.pick(&["f+", "f-", "f*", "f/", "fmin", "fmax"])
            ),
        }
    }
}
