"""The batch layer on a subject of its own, whose record is a struct of 28 bytes."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from motes._batch.jobs import Jobs, Records
from motes._batch.runner import Runner

pytestmark = pytest.mark.quick

COUNT = 10_000


@dataclass
class Powers(Records):
    rows: np.ndarray
    dtype = np.dtype([("done", "<i4"), ("powers", "<f8", 3)])

    def __len__(self):
        return len(self.rows)

    def __getitem__(self, part):
        return Powers(self.rows[part])

    def pending(self):
        return self.rows["done"] == 0

    def pack(self):
        return self.rows.copy()

    def merge(self, packed):
        np.copyto(self.rows, packed, where=packed["done"] == 1)


@dataclass
class Numbers(Jobs):
    """Logs the numbers that it works on, and fails at ``stop``."""

    numbers: np.ndarray
    log: list
    stop: int = COUNT

    def __len__(self):
        return len(self.numbers)

    def __getitem__(self, part):
        return Numbers(self.numbers[part], self.log, self.stop)

    def identity(self):
        return {"count": len(self)}

    def work(self):
        return 1

    def new_records(self):
        return Powers(np.zeros(len(self), Powers.dtype))

    def call(self, records, on):
        for index in np.flatnonzero(records.pending()):
            number = self.numbers[index]
            if number == self.stop:
                raise InterruptedError
            records.rows[index] = 1, (number, number**2, number**3)
            self.log.append(number)


@pytest.mark.parametrize("spread", [False, True])
def test_any_record_is_computed_once_across_an_interruption(tmp_path, spread):
    numbers, log, file = np.arange(COUNT), [], tmp_path / "powers"
    with pytest.raises(InterruptedError):
        Runner.parse("cpu", 1, None).run(Numbers(numbers, log, stop=5000), file, lambda _: None)
    with ThreadPoolExecutor(2) as pool:
        result = Runner.parse("cpu", 1, pool if spread else None).run(Numbers(numbers, log), file, lambda _: None)
    assert np.array_equal(result.rows["powers"], numbers[:, None] ** [1, 2, 3])
    assert sorted(log) == list(numbers)
