"""The real 2.92 mm set, laid out by Calplane's naming rule."""

import shutil

DEFINITIONS = {
    "short": "short(f)_101180.s1p",
    "open": "open(f)_101165.s1p",
    "match": "match(f)_101170.s1p",
    "thru": "Thru(ff)_101504.s2p",
}


def lay_out(data, folder):
    """Makes kit/, raw/, switch/ and one folder of repeats per device and port. Returns the set's own folder."""
    source = data / "coax-292-solr-tugraz"
    (folder / "kit").mkdir()
    for name, file in DEFINITIONS.items():
        shutil.copyfile(source / "definitions" / file, folder / "kit" / f"{name}{file[-4:]}")
    groups = {"raw/thru": "thru_S_param", "switch": "thru_switch"}
    for port in ("p1", "p2"):
        groups |= {f"raw/{name}_{port}": f"{name}_{port}_S_param" for name in ("short", "open", "match")}
        groups |= {f"{name}_{port}": f"{name}_{port}_S_param" for name in ("mismatch", "offsetshort")}
    for target, stem in groups.items():
        (folder / target).mkdir(parents=True)
        for file in (source / "raw").glob(f"{stem}_0*.s2p"):
            shutil.copyfile(file, folder / target / file.name)
    return source
