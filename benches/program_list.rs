//! The third-party programs that are timed. Their sources stay in their own repositories.

/// A public repository on GitHub, at one commit.
pub(crate) struct Source {
    pub(crate) owner: &'static str,
    pub(crate) name: &'static str,
    pub(crate) commit: &'static str,
}

pub(crate) struct Program {
    pub(crate) name: &'static str,
    pub(crate) source: Source,
    /// The parts of the repository that it needs. None means all of it.
    pub(crate) paths: &'static [&'static str],
    /// Where it runs, within the repository.
    pub(crate) folder: &'static str,
    pub(crate) args: &'static [&'static str],
    /// A shell command that is given the output, and prints the results without times and the like.
    pub(crate) filter: &'static str,
    /// The digest of what the filter must print.
    pub(crate) sha256: &'static str,
}

/// Programs that share a geometric mean.
pub(crate) struct Group {
    pub(crate) name: &'static str,
    pub(crate) programs: &'static [Program],
}

pub(crate) const GROUPS: &[Group] = &[
    Group { name: "appbench", programs: APPBENCH },
    Group { name: "others", programs: OTHERS },
    Group { name: "tuning", programs: TUNING },
    Group { name: "held-out", programs: HELD_OUT },
];

const RPYFORTH: Source =
    Source { owner: "pli-tmu", name: "rpyforth", commit: "ad0fc227be5ba834342a20ef32f8754c0336e6ab" };
const FFL: Source =
    Source { owner: "irdvo", name: "ffl", commit: "753d418081a48afe8c86196261fda3299d93ac98" };
const SHOOTOUT: Source =
    Source { owner: "kragen", name: "shootout", commit: "71aa4ec4cd15940c59f1a1bb71ac1ff1572a55c2" };
const MAL: Source =
    Source { owner: "kanaka", name: "mal", commit: "2bbfaa54cca4908efc90b4173b1406e260788e8a" };
const PENTOMINO: Source =
    Source { owner: "benhoyt", name: "python-pentomino", commit: "af1e78b5b6c5bd39ed84d716700bb47688ae28b3" };
const ADVENT_2025: Source =
    Source { owner: "opqdonut", name: "adventofcode25", commit: "e1f40ea826b63184886e453750293d6c9b482924" };
const DANCING_LINKS: Source =
    Source { owner: "moritzmacke", name: "sbs19", commit: "5d8333fd61d0a62c836b31b5d1bd1fd0edb1ad01" };
const KFORTH: Source =
    Source { owner: "mynenik", name: "kForth-64", commit: "2d4592f8582c215695b6539f7cb314048e957905" };
const ROSETTA: Source =
    Source { owner: "bzz", name: "RosettaCodeData", commit: "9cddf273d6e1d80a33037d23cc57f171e285779d" };
const EULER: Source = Source {
    owner: "danilomo",
    name: "Project-Euler-Forth",
    commit: "c06e40e15323de4cea5f5c9fdef8d6f43528efb2",
};
const RAYTRACING: Source = Source {
    owner: "kirisaki",
    name: "forth-raytracing",
    commit: "db8001b21e92ce1bbebb4199c9ad2cf01c84a881",
};
const PRIMES: Source = Source {
    owner: "PlummersSoftwareLLC",
    name: "Primes",
    commit: "ad33b963edd84d2e4c42aa35f0a8c6ee90fd21cd",
};
const SUDOKU: Source = Source {
    owner: "MoleskiCoder",
    name: "forth-sudoku",
    commit: "9bbe16f3c0090cdc893c61fce226c1f7b99be293",
};
const WORDLE: Source =
    Source { owner: "amckewan", name: "wordle", commit: "7e8e6a67088f03a37c2f6f6685aba6ae5a4d0163" };

const APPBENCH: &[Program] = &[
    Program {
        name: "benchgc",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/benchgc",
        args: &["-m", "16M", "../setup/gforth.fs", "-e", "64000 include bench-gc5.fs"],
        filter: "grep -av '^active'",
        sha256: "da50ec345da88ec368f842c6d5d10dd44f08cb48071e8d676acf5e097efeda52",
    },
    Program {
        name: "brainless",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/brainless",
        args: &["-m", "16M", "../setup/gforth.fs", "-e", "include benchmark.fs benchmark"],
        filter: r"sed -E 's/[0-9]+ ms,//; s/\(-?[0-9]+ Hz\)//g'",
        sha256: "4df978dbb6dffd009fc6c7878f78485940dc858e58b6e791084036e5b728205d",
    },
    Program {
        name: "cd16sim",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/cd16sim",
        args: &[
            "-m",
            "16M",
            "../setup/gforth.fs",
            "-e",
            ": 3drop 2drop drop ; include bench.f 1000000 benchmark .stats",
        ],
        filter: "sed -E 's/-?[0-9]+ seconds elapsed//'",
        sha256: "a57774d6f6cf99d9f392dc13a52d0d5020ae619de38ceb9aa7f9b836065a937a",
    },
    Program {
        name: "fcp",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/fcp",
        args: &["-m", "16M", "../setup/gforth.fs", "-e", "include fcp-1.31-64.f bench"],
        filter: r"sed -E 's/ +[0-9]+\.[0-9]{3} / T /; s/[0-9]+ nps//; /bytes used/d'",
        sha256: "61afdfd3b5590044ff6bbf5cc9ec5fe919af10bc2c2b063935824a3097223f6c",
    },
    Program {
        name: "lexex",
        source: RPYFORTH,
        paths: &["appbench/appbench-1.4"],
        folder: "appbench/appbench-1.4/lexex",
        args: &["-m", "16M", "../setup/gforth.fs", "-e", "include run.fth"],
        filter: "grep -av 'Time taken' | sed 's/<0> *//g'; cat stt.fth; rm stt.fth",
        sha256: "1a7fd4d229e1b0c2c47e5a6fbdd4f44979cb967c84b85459b7cec2cb79300992",
    },
];

const OTHERS: &[Program] = &[
    Program {
        name: "ffl-sha256",
        source: FFL,
        paths: &[],
        folder: ".",
        args: &[
            "-e",
            "[defined] fpath [if] fpath path= ~+ [then]",
            "-e",
            "include ffl/sh2.fs sh2-create h create b 4096 allot b 4096 65 fill : go 600 0 do b 4096 h sh2-update loop ; go h sh2-finish sh2+to-string type cr",
        ],
        filter: "cat",
        sha256: "093bb9de878f444d5718a364706af8ac61d5b40895fa548c16881b152d72719f",
    },
    Program {
        name: "nbody",
        source: SHOOTOUT,
        paths: &["bench/nbody"],
        folder: "bench",
        args: &["-m", "16M", "-e", r#": arg drop s" 500000" ;"#, "nbody/nbody.gforth"],
        filter: "cat",
        sha256: "7fee18aa4de449f07aa173bae7a37df103ff0317ed8055566e6f3c9358c09b2c",
    },
    Program {
        name: "fannkuch",
        source: SHOOTOUT,
        paths: &["bench/fannkuch"],
        folder: "bench",
        args: &["-m", "16M", "-e", r#": arg drop s" 10" ;"#, "fannkuch/fannkuch.gforth"],
        filter: "cat",
        sha256: "434a247ac82639ee127b5cdf37b15404cb095c6009f2fcc8f29e67f90555ea33",
    },
    Program {
        name: "binarytrees",
        source: SHOOTOUT,
        paths: &["bench/binarytrees"],
        folder: "bench",
        args: &["-m", "16M", "-e", r#": arg drop s" 15" ;"#, "binarytrees/binarytrees.gforth"],
        filter: "cat",
        sha256: "125400d579b0dac5f0edf39c8682f01a0d4249f2596b6f81fe0a6423863eb294",
    },
    Program {
        name: "spectralnorm",
        source: SHOOTOUT,
        paths: &["bench/spectralnorm"],
        folder: "bench",
        args: &["-m", "16M", "-e", r#": arg drop s" 800" ;"#, "spectralnorm/spectralnorm.gforth"],
        filter: "cat",
        sha256: "b5be7bffdca4020a8ce5a6388315a1ec0440eb2e9c9c50b256201570a737e578",
    },
    Program {
        name: "mal-fib",
        source: MAL,
        paths: &["impls/forth", "impls/tests"],
        folder: "impls/forth",
        args: &[
            "-m",
            "64M",
            "-e",
            ": next-arg 0 0 ; ' bye constant real-bye defer bye ' noop is bye",
            "stepA_mal.fs",
            "-e",
            r#"s\" (load-file \"../tests/computations.mal\")" rep 2drop s" (fib 18)" rep type cr real-bye is bye"#,
        ],
        filter: "cat",
        sha256: "78317d382534387b2a1a1e888f031bd4b080f8bfdf278948910ba791bcecca8b",
    },
    Program {
        name: "pentomino",
        source: PENTOMINO,
        paths: &[],
        folder: ".",
        args: &["-e", ": key? false ; : page ;", "pentom.fs"],
        filter: "grep -av 'Elapsed time'",
        sha256: "4e64226df7bb8fb39d2927b67fe7208fdee78c0a4b37a01f9a8d3e1889f0d5c1",
    },
];

/// This group and the next were collected together, sorted by name, and dealt out in turn.
const TUNING: &[Program] = &[
    Program {
        name: "aoc25-02",
        source: ADVENT_2025,
        paths: &[],
        folder: ".",
        args: &["day02.fs", "-e", "part2"],
        filter: "cat",
        sha256: "5b2cb9800653a367873f593df3883afcb8cfae65b8873683a74ea25cdd4fcb52",
    },
    Program {
        name: "dancing-links",
        source: DANCING_LINKS,
        paths: &[],
        folder: ".",
        args: &["sudoku.fs", "-e", ": go 300 0 do sudo_init_dlx solve_puzzle loop ; go"],
        filter: "cat",
        sha256: "d53ecfe74c33bab8dcf65f03f6498383748c80f3f947204f6a3db09355d79bf1",
    },
    Program {
        name: "hamming",
        source: ROSETTA,
        paths: &["Task/Hamming-numbers/Forth"],
        folder: "Task/Hamming-numbers/Forth",
        args: &["-m", "64M", "hamming-numbers-1.fth", "-e", "cr 3000000 nthseq h."],
        filter: "cat",
        sha256: "fd8dabbba15764d63ebe12ce8919ae6cd84a6f4dd31756fa6b1ab8b3378e6ba1",
    },
    Program {
        name: "levenshtein",
        source: ROSETTA,
        paths: &["Task/Levenshtein-distance/Forth"],
        folder: "Task/Levenshtein-distance/Forth",
        args: &["levenshtein-distance.fth"],
        filter: "cat",
        sha256: "5fadc4f24b77f77b839d8cc982c5c07085dce953467f3f7f66062ab143b735df",
    },
    Program {
        name: "palindromes",
        source: EULER,
        paths: &[],
        folder: ".",
        args: &["problem4.fs"],
        filter: "cat",
        sha256: "2015dbee56568622c9ef9bcf2617e416dbcffa89b572929f5bcf107b4144c8b9",
    },
    Program {
        name: "prime-count",
        source: KFORTH,
        paths: &["forth-src/benchmarks"],
        folder: "forth-src/benchmarks",
        args: &["benchpin.4th", "-e", "100000000 pi ."],
        filter: "cat",
        sha256: "c5a0d68348a4416be323366f0d88773e6e287365326d08a35b528b6c7e9b1e31",
    },
    Program {
        name: "raytracer",
        source: RAYTRACING,
        paths: &[],
        folder: "src",
        args: &[
            "-e",
            r#": utime 12345 0 ; 1e 0e f/ fconstant inf  s" main.fs" slurp-file 2dup s" : main" search drop nip -  s" small.fs" w/o create-file throw dup 2swap rot write-file throw close-file throw"#,
            "small.fs",
            "-e",
            "8 5 generate-pnm -rot * 3 * type",
        ],
        filter: "cat",
        sha256: "873368d1a6c86c14619ed60c247391e6e181e70c8973f54c0a051b0f94d5eb89",
    },
    Program {
        name: "sudoku",
        source: SUDOKU,
        paths: &[],
        folder: ".",
        args: &["-e", r#": go 20 0 do s" sudoku.fs" included loop ; go"#],
        filter: "grep -av 'Time taken'",
        sha256: "fc0f62aa0970385963a9b96bfbcd684570e787ae38005b6008fa61eef1762b65",
    },
    Program {
        name: "wordle",
        source: WORDLE,
        paths: &[],
        folder: ".",
        args: &["-m", "256M", "main.fs", "-e", "timing off ' simple-guess solve-with"],
        filter: "cat",
        sha256: "56b2fc34fd178085a916bb094de957bce1f389c2ce825c1bd91edb9d3f2f4a66",
    },
];

/// Nothing may be profiled or tuned on these, so that they show what other programs can expect.
const HELD_OUT: &[Program] = &[
    Program {
        name: "aoc25-09",
        source: ADVENT_2025,
        paths: &[],
        folder: ".",
        args: &["-m", "64M", "day09.fs", "-e", "part2"],
        filter: "cat",
        sha256: "fc31cd9f6d139b354bf2a9f8e05a42849610f0f5c434c1e1496faa02955992e2",
    },
    Program {
        name: "diffusion",
        source: KFORTH,
        paths: &["forth-src/pde2.4th"],
        folder: "forth-src",
        args: &["-e", ": ms@ 0 ;", "-e", ": include parse-name 2drop ;", "pde2.4th", "-e", "u_j[ 900 ]F@ f."],
        filter: "cat",
        sha256: "edbffff2501eece2b901ce772280dfb21fac815d6d42049f6b18f419cfc27156",
    },
    Program {
        name: "laplace",
        source: KFORTH,
        paths: &["forth-src/pde1.4th"],
        folder: "forth-src",
        args: &[
            "-e",
            ": include parse-name 2drop ; : f2dup fover fover ;",
            "pde1.4th",
            "-e",
            "solve display_grid",
        ],
        filter: "cat",
        sha256: "4e4eb9acc0ec54573f1e8d1dc3fc5f9ba60366da610f43ddccd11495e2bb2e91",
    },
    Program {
        name: "lz77",
        source: KFORTH,
        paths: &["forth-src/lz77.4th", "forth-src/games/tscp.4th"],
        folder: "forth-src",
        args: &[
            "-e",
            ": not 0= ;",
            "lz77.4th",
            "-e",
            r#": go 30 0 do s" games/tscp.4th" r/o open-file throw in-file ! s" tscp.lz" w/o create-file throw out-file ! encode in-file @ closed out-file @ closed loop ; go"#,
        ],
        filter: "cat - tscp.lz",
        sha256: "301e0023a32839916cd6d808e43175f4520809e16a6c7df57f4853c159a8b224",
    },
    Program {
        name: "pi-spigot",
        source: KFORTH,
        paths: &["forth-src/pispigot.4th"],
        folder: "forth-src",
        args: &[
            "-m",
            "64M",
            "-e",
            ": include parse-name 2drop ; : ptr value ; : 2+ 2 + ; : constant dup 1000 = if drop 3000 then constant ;",
            "pispigot.4th",
        ],
        filter: "cat",
        sha256: "8091b56fe28ccd95668529ad22bc8b14a50e57f08f2f9bb8d45d186afb3a21c6",
    },
    Program {
        name: "queens",
        source: ROSETTA,
        paths: &["Task/N-queens-problem/Forth"],
        folder: "Task/N-queens-problem/Forth",
        args: &["n-queens-problem.fth", "-e", "14 queens"],
        filter: "cat",
        sha256: "b5e4f9b37d62128185cb1a792d0d8c5499ea45b3b42f7deb2284a07eb840adf3",
    },
    Program {
        name: "sieve",
        source: PRIMES,
        paths: &["PrimeForth"],
        folder: "PrimeForth/solution_1",
        args: &["prime-bitarray.fs", "-e", ": go 40 0 do 1000000 run-validation loop ; go"],
        filter: "cat",
        sha256: "e86bb19e861fa0ade7380c2fb3b56e1176b5e99b7d87f4e27e0936213cfde8db",
    },
    Program {
        name: "tscp",
        source: KFORTH,
        paths: &["forth-src/games/tscp.4th"],
        folder: "forth-src/games",
        args: &["-e", ": ms@ 0 ; : key? false ;", "tscp.4th", "-e", "6 sd go"],
        filter: "cat",
        sha256: "b7737a0efeffa6f5357d302b2bacbe9c2d826f9290f88f62d1953841ee49d6c4",
    },
];
