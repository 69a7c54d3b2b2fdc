"""How a result file keeps the records of users' functions."""

import itertools
import json
from typing import Any

import h5py

from .._experiment.settings import PAPER, Model, check_each
from .._scan.code_digest import Code
from .._scan.function_changes import MOST_SAMPLES, Record, Records
from .._scan.scan import Scan
from .._scan.user_checks import Numbers, Sample, Trial
from .layout import DOUBTS

_ANSWERS = "trial_answers"
# Attributes of the group, where they cannot take the name of a simulator's parameter
_GROUP, _CODE, _CODE_OF_0_4 = "checksums", "digests", "code"


def write_records(file: h5py.File, records: Records) -> None:
    answers = {k: list(itertools.starmap(_entry, v.answers.items())) for k, v in records.items()}
    file.attrs[_ANSWERS] = json.dumps(answers)
    code = {label: each.code._asdict() for label, each in records.items() if each.code}
    file[_GROUP].attrs[_CODE] = json.dumps(code)
    if doubts := {label: each.doubt for label, each in records.items() if each.doubt}:
        file.attrs[DOUBTS] = json.dumps(doubts)


def labels_in(file: h5py.File) -> list[str]:
    return list(json.loads(file.attrs[_ANSWERS]))


def read_records(file: h5py.File, scan: Scan) -> Records:
    """`scan` is the file's own."""

    def read(entry: Any, own: Sample) -> tuple[Sample, Numbers]:
        if not isinstance(entry, dict):  # Format 1 has only θ, or null, for its own samples.
            return own, [] if entry is None else [float(entry)]
        cell = entry["cell"]
        settings = check_each({name: cell[name] for name in cell.keys() - scan.parameters})
        sample = Sample(Model.of(cell | settings, scan.parameters), int(entry["replication"]))
        return sample, list(map(float, entry["answer"]))

    own = list(itertools.islice(Trial.of(scan).samples(), MOST_SAMPLES))
    code, doubts = _read_code(file), json.loads(file.attrs.get(DOUBTS, "{}"))
    return {
        label: Record(
            dict(map(read, entries, itertools.cycle(own))), code.get(label), doubts.get(label, "")
        )
        for label, entries in json.loads(file.attrs[_ANSWERS]).items()
    }


def _read_code(file: h5py.File) -> dict[str, Code]:
    attributes = file[_GROUP].attrs if _GROUP in file else {}
    earlier = {
        label: Code(each["python"], "", each["values"], former=each["instructions"])
        for label, each in json.loads(attributes.get(_CODE_OF_0_4, "{}")).items()
    }
    return earlier | {k: Code(**v) for k, v in json.loads(attributes.get(_CODE, "{}")).items()}


def _entry(sample: Sample, numbers: Numbers) -> dict[str, Any]:
    """Settings that have their default are left out."""
    usual, model = PAPER.values(), sample.model
    cell = {name: value for name, value in model.values().items() if value != usual.get(name)}
    cell |= dict(model.parameters)
    return {"cell": cell, "replication": sample.replication, "answer": numbers}
