//! Putting programs together into a file that runs by itself.

use super::Source;

const PRELUDE: &str = include_str!("prelude.fs");
const INTERRUPTS: &str = include_str!("interrupts.fs");

/// What each program prints first.
const HEADING: &str = "== program ==";

/// How a script prints the stacks and memory.
#[derive(Clone, Copy)]
pub(crate) enum Printing {
    /// One hash for the whole program, which is far quicker to compile, to run and to compare.
    Hashed,
    /// A line for each step, with cells in decimal and a hash of each array.
    Readable,
}

const HASH: &str = "\
: mix ( hash x -- hash' )  + $9e3779b97f4a7c15 *  dup 32 rshift xor ;
: hash ( addr u -- x )  0 -rot bounds do  i @ mix  cell +loop ;
";

const HASHED: &str = "\
variable digest
: .cell ( x -- )  digest @ mix digest ! ;
: .bytes ( addr u -- )  hash .cell ;
: end-line ( -- ) ;
: end-program ( -- )  digest cell type  0 digest ! ;
";

const READABLE: &str = "\
: .cell ( x -- )  . ;
: .bytes ( addr u -- )  hash 40 rshift . ;
: end-line ( -- )  cr ;
: end-program ( -- ) ;
";

#[derive(Clone, Copy)]
pub(crate) struct Script<'a> {
    pub(crate) sources: &'a [Source],
    pub(crate) printing: Printing,
    /// The milliseconds of running after which a step that is to get Ctrl-C gets it.
    pub(crate) ctrl_c_delay: u32,
}

impl Script<'_> {
    pub(crate) fn is_interrupted(&self) -> bool {
        self.sources.iter().flat_map(|source| &source.steps).any(|step| step.contains("ctrl-c-soon"))
    }

    pub(crate) fn prelude(&self) -> String {
        let printing = match self.printing {
            Printing::Hashed => HASHED,
            Printing::Readable => READABLE,
        };
        let mut text = [HASH, printing, PRELUDE].join("\n");
        if self.is_interrupted() {
            text += &format!("\n{} constant ctrl-c-delay\n{INTERRUPTS}", self.ctrl_c_delay);
        }
        // The flush lets the output show which program has killed the process.
        text + &format!("\n: begin-program ( -- )  .\" {HEADING}\" cr  stdout flush-file throw  reset ;\n")
    }

    /// Loads, runs and forgets each program in turn.
    pub(crate) fn interpreted(&self) -> String {
        self.sources.iter().fold(self.prelude(), |text, source| text + &source.interpreted())
    }

    /// Loads all the programs, and defines `main` to run them.
    pub(crate) fn compiled(&self) -> String {
        let (mut text, mut main) = (self.prelude(), ": main".to_owned());
        for Source { seed, definitions, steps, .. } in self.sources {
            let steps: String = steps.iter().map(|step| format!("\n  {step}")).collect();
            text += &format!(
                "\n\\ Seed {seed}\n{definitions}: program-{seed} begin-program{steps} end-program ;\n"
            );
            main += &format!(" program-{seed}");
        }
        text + &main + " ;\n"
    }
}

impl Source {
    /// Text that loads, runs and forgets the program, after the prelude.
    pub(crate) fn interpreted(&self) -> String {
        let Source { seed, definitions, steps, .. } = self;
        let steps: String = steps.iter().map(|step| step.replace("[']", "'") + "\n").collect();
        format!(
            "\n\\ Seed {seed}\nbegin-program marker forget-program\n{definitions}{steps}forget-program end-program\n"
        )
    }
}

/// Cuts the output of a script into that of each program that has begun.
pub(crate) fn sections(output: &[u8]) -> Vec<&[u8]> {
    let starts: Vec<usize> = memchr::memmem::find_iter(output, HEADING).chain([output.len()]).collect();
    starts.windows(2).map(|pair| &output[pair[0]..pair[1]]).collect()
}
