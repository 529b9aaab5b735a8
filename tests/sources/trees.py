"""One tree of files and what each input means in it, for the disk and for buckets."""

TREE = [
    "out/part-1.csv",
    "out/part-10.csv",
    "out/_SUCCESS",
    "out/.part-1.csv.crc",
    "out/_temporary/0/part-2.csv",
    "out/day=1/a.csv",
    "out/day=1/_b.csv",
    "out/day=2/deep/a.csv",
    "out/_id=7/a.csv",
    "out.csv",
    "outer/a.csv",
    "odd/a[1].csv",
    "odd/a1.csv",
    "odd/[x]/a b+%é.csv",
]
_DAYS = ["out/day=1/a.csv", "out/day=2/deep/a.csv"]
_PARTS = ["out/part-1.csv", "out/part-10.csv"]
_OUT = ["out/_id=7/a.csv", *_DAYS, *_PARTS]
MEANINGS = {
    "out": _OUT,
    "out/": _OUT,
    "out/*": _OUT,
    "out/**": _OUT,
    "out/**/*.csv": _OUT,
    "out/*.csv": _PARTS,
    "out/**.csv": _PARTS,
    "out/part-?.csv": _PARTS[:1],
    "out/day=*": _DAYS,
    "out/*/": ["out/_id=7/a.csv", *_DAYS],
    "out/day=[2-9]": _DAYS[1:],
    "out/*/*.csv": ["out/_id=7/a.csv", _DAYS[0]],
    "**/deep/a.csv": _DAYS[1:],
    "out/_temporary": ["out/_temporary/0/part-2.csv"],
    "*/_temporary/*/*.csv": ["out/_temporary/0/part-2.csv"],
    "out/day=1/_*": ["out/day=1/_b.csv"],
    "odd/a[1].csv": ["odd/a[1].csv"],
    "odd/a[0-9].csv": ["odd/a1.csv"],
    "odd/[x]": ["odd/[x]/a b+%é.csv"],
    "odd/[x]/*.csv": ["odd/[x]/a b+%é.csv"],
}
