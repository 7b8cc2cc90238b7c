"""This module describes the public surface, and writes the files in `tests/stored`."""

import inspect
import json
import pickle
from pathlib import Path

import typer.main

import netsim
from netsim.cli.commands import app
from netsim.signalling import registry

STORED = Path(__file__).parent / "stored"

LINK = {"distance": "250 nm", "molecules": 2000, "bit_interval": "200 us", "bits": 8}
DIAMOND = {
    "scheme": "2M-MH",
    "protocol": "FD-A-BI",
    "edges": [["S", "R1"], ["S", "Rü"], ["R1", "D"], ["Rü", "D"]],
    "molecules": 4000,
    "threshold": 14,
    "bit_interval": "400 us",
    "samples": 4,
    "sample_spacing": "40 us",
    "bits": 8,
    "noise": 0.1,
    "flow": ["0.2 mm/s", 0, 0],
    "memory": 6,
    "trials": 200,
    "seed": 7,
    "nodes": {
        "S": {"position": [0, 0, 0], "molecules": 5000},
        "R1": {"position": ["250 nm", "100 nm", 0], "protocol": "FD-DFE", "radius": "50 nm"},
        "Rü": {"position": ["250 nm", "-100 nm", 0], "emits": "B", "clock_offset": "10 us"},
        "D": {"position": ["500 nm", 0, 0], "fusion": "or", "weights": [1, 1, 0.5, 0.5]},
    },
    "molecule_types": {"B": {"diffusion": "500 um^2/s", "degradation": "300 /s"}},
}
SWEEP = {
    "nodes.D.threshold": [8, 12],
    "cases": [{"label": "007", "message": "00101101"}, {"label": "=sparse", "p1": 0.25}],
}
ENGINES = [
    *({"label": e, "engine": e, "threshold": 12, "trials": 300} for e in ("poisson", "analytic")),
    {"label": "particle", "engine": "particle", "threshold": 12, "trials": 20},
    {"label": "exact", "engine": "exact", "threshold": 12},
    {"label": "searched", "relays": 1, "distance": "500 nm", "trials": 300},
]


# What release 0.2.0 added.
STREAMS = {
    "scheme": "2M-MH",
    "protocol": "FD-DFE",
    "threshold": "per-node",
    "period": 2,
    "molecules": 1500,
    "bit_interval": "400 us",
    "samples": 4,
    "bits": 6,
    "trials": 200,
    "nodes": {name: {"position": [250e-9 * at, 0, 0]} for at, name in enumerate("ARB")},
    "streams": {
        "east": {"edges": [["A", "R"], ["R", "B"]], "protocol": "FD-SEQ", "lookahead": 1},
        "west": {
            "edges": [["B", "R"], ["R", "A"]],
            "start": 1,
            "nodes": {"R": {"molecules": 1800}},
        },
    },
}
RESPONSE = {
    "response": {"times": [0, 1, 2, 4, 8], "values": [1, 5, 3, 2, 1], "baseline": 1, "scale": 1e-3},
    "distance": "1 mm",
    "molecules": 400,
    "bit_interval": "3 s",
    "sample_spacing": "spread",
    "bits": 8,
    "trials": 300,
}
ABSORBING = {
    "receiver": "absorbing",
    "absorption": "300 um/s",
    "radius": "5 um",
    "diffusion": "79.4 um^2/s",
    "relays": 1,
    "hop_length": "18 um",
    "outlet": ["7 um", 0, 0],
    "molecules": 60,
    "threshold": 7,
    "bit_interval": "0.5 s",
    "samples": 2,
    "bits": 6,
    "trials": 100,
}
FEATURES = {
    "streams": STREAMS,
    "response": RESPONSE,
    "absorbing": ABSORBING,
    "absorbed particles": ABSORBING | {"engine": "particle"},
    "per-node": LINK | {"relays": 1, "distance": "500 nm", "threshold": "per-node", "trials": 300},
    "sequence": LINK | {"protocol": "FD-SEQ", "lookahead": 1, "trials": 300},
    "rare": LINK | {"engine": "rare", "molecules": 20000, "threshold": 110, "trials": 300},
}
OPTIONS = LINK | {"protocol": "margin", "options": {"margin": 1.5}, "threshold": 12, "trials": 300}


class Margin(netsim.Strategy):
    def __init__(self, node, margin):
        super().__init__(node)
        self.margin = margin

    def threshold(self, bit):
        return self.node.threshold + self.margin


class Wary(netsim.Strategy):
    def threshold(self, bit):
        return self.node.threshold + 2


def every_engine(store):
    return netsim.sweep(netsim.Scenario(**LINK), cases=ENGINES, store=store, jobs=1)


def own_strategy(store):
    scenario = netsim.Scenario(**LINK, protocol=Wary, threshold=12, trials=300)
    return netsim.sweep(scenario, store=store, jobs=1)


def feature(name):
    if name == "options":
        netsim.register("margin", Margin)
    return netsim.Scenario(**(FEATURES | {"options": OPTIONS})[name])


def run_feature(name, store, table="summary"):
    return netsim.sweep(feature(name), cases=[{"label": name}], store=store, jobs=1, table=table)


def public():
    """Return every public object, by the name that a program would use."""
    modules = (netsim, netsim.theory, netsim.topologies)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def surface():
    """Describe what programs may rely on, as plain data."""
    objects, examples = public(), _examples()
    members = {
        f"{owner}.{name}": getattr(example, name)
        for owner, example in examples.items()
        for name in _members(example)
    }
    defined = {name: value for name, value in objects.items() if callable(value)}
    called = defined | {name: value for name, value in members.items() if inspect.ismethod(value)}
    return {
        "names": [*objects, *members],
        "homes": {name: f"{v.__module__}:{v.__qualname__}" for name, v in defined.items()},
        "bases": {
            name: [base.__name__ for base in value.__mro__[1:-1]]
            for name, value in defined.items()
            if isinstance(value, type) and issubclass(value, BaseException)
        },
        "signatures": {name: signature(value) for name, value in called.items()},
        "defaults": _defaults(),
        "protocols": list(registry.BUILT_IN),
        "columns": _columns(examples["Result"]),
        "commands": _commands(),
    }


def signature(value):
    """List each parameter as "name: kind", followed by " = default" if it has one."""
    if isinstance(value, type):
        return signature(value.__init__)[1:]
    return [
        f"{p.name}: {p.kind.description}" + ("" if p.default is p.empty else f" = {p.default!r}")
        for p in inspect.signature(value).parameters.values()
    ]


def _examples():
    """Return an instance of each class, since some attributes exist only there."""
    seen = []

    class Watched(netsim.Strategy):
        def threshold(self, bit):
            seen.append(self.node)
            return 12

    link = netsim.Scenario(**LINK, threshold=12, trials=2)
    result = netsim.simulate(link, protocol=Watched, trace=True)
    return {
        "Scenario": link,
        "Result": result,
        "Design": netsim.Design(link, False, result.summary, result.summary),
        "Interrupted": netsim.Interrupted(result.summary, 1, 2),
        "Strategy": netsim.Strategy(seen[0]),
        "Knowledge": seen[0],
        "Knowledge.branches[0]": seen[0].branches[0],
        "Knowledge.expect()": seen[0].expect("parents"),
    }


def _members(example):
    """Return the public attributes, without those that it inherits from a library."""
    foreign = [cls for cls in type(example).__mro__ if not cls.__module__.startswith("netsim")]
    inherited = {name for cls in foreign for name in dir(cls)}
    return [name for name in dir(example) if not name.startswith("_") and name not in inherited]


def _defaults():
    """Return the value that a key has when it is left out."""
    # A scenario with a sweep need not be complete.
    bare = netsim.Scenario(sweep={"seed": [1]}, nodes={"N": {}}, molecule_types={"T": {}})
    tables = {"": bare, "nodes.*.": bare.nodes["N"], "molecule_types.*.": bare.molecule_types["T"]}
    stream = netsim.Scenario(sweep={"seed": [1]}, streams={"F": {"nodes": {"N": {}}}}).streams["F"]
    tables |= {"streams.*.": stream, "streams.*.nodes.*.": stream.nodes["N"]}
    return {
        prefix + key: repr(getattr(table, key))
        for prefix, table in tables.items()
        for key in type(table).model_fields
        if key not in ("nodes", "streams", "molecule_types", "sweep")
    }


def _columns(result):
    link = netsim.Scenario(**LINK)
    tables = {name: getattr(result, name) for name in ("summary", "nodes", "by_bit", "trace")}
    tables["samples"] = result.samples
    tables["impulse_response"] = netsim.impulse_response(link)
    tables["link_budget"] = netsim.link_budget(link)
    tables["threshold_curve"] = netsim.theory.threshold_curve(link)
    return {name: list(table.columns) for name, table in tables.items()}


def _commands():
    """Return the arguments of each command in order, and its flags."""
    main = typer.main.get_command(app)
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": [flag for p in command.params for flag in p.opts if flag.startswith("-")],
            "required": [p.opts[0] for p in command.params if p.required],
        }
        for name, command in {"netsim": main, **main.commands}.items()
    }


def write(folder):
    """Write every stored file with the version of netsim that is imported."""
    (folder := Path(folder)).mkdir()
    (folder / "surface.json").write_text(json.dumps(surface(), indent=1) + "\n")
    swept = netsim.Scenario(**DIAMOND, sweep=SWEEP)
    for suffix in ("toml", "json"):
        swept.save(folder / f"scenario.{suffix}")
    (folder / "scenario.pickle").write_bytes(pickle.dumps(swept))

    result = netsim.simulate(netsim.Scenario(**DIAMOND), trace=1)
    (folder / "result_fresh.pickle").write_bytes(pickle.dumps(result))
    tables = {name: getattr(result, name) for name in ("summary", "nodes", "by_bit", "trace")}
    (folder / "result_read.pickle").write_bytes(pickle.dumps(result))
    for name, table in (tables | {"sweep": netsim.sweep(swept, jobs=1)}).items():
        for suffix in (
            ("csv", "json", "parquet") if name in ("sweep", "nodes", "by_bit") else ("json",)
        ):
            netsim.write_results(table, folder / f"{name}.{suffix}")

    design = netsim.optimize(netsim.Scenario(**LINK, threshold=30), effort=5000, jobs=1)
    (folder / "design.pickle").write_bytes(pickle.dumps(design))
    every_engine(folder / "campaign.db")
    own_strategy(folder / "campaign.db")
    netsim.write_results(netsim.read_results(folder / "campaign.db"), folder / "campaign.json")
    _write_features(folder)


def _write_features(folder):
    for name in ("streams", "response", "absorbing", "options"):
        for suffix in ("toml", "json"):
            feature(name).save(folder / f"{name}.{suffix}")
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(feature(name)))

    result = netsim.simulate(feature("streams"), trace=1)
    (folder / "result_streams.pickle").write_bytes(pickle.dumps(result))
    for suffix in ("csv", "json", "parquet"):
        netsim.write_results(result.samples, folder / f"samples.{suffix}")

    store = folder / "features.db"
    for name in (*FEATURES, "options"):
        run_feature(name, store)
    for table in ("summary", "nodes", "by_bit"):
        netsim.write_results(netsim.read_results(store, table), folder / f"features_{table}.json")
    for suffix in ("csv", "parquet"):
        netsim.write_results(netsim.read_results(store), folder / f"features_summary.{suffix}")
