"""Each C function, called as Python calls it but for one null pointer, bad size or short struct; and leaks."""

from tests_py.helpers.paths import PATH_WITH_HELPERS
from tests_py.helpers.scenes import linux_only


def test_no_bad_argument_crashes_or_passes_unnoticed(python):
    assert int(python("""
        import ctypes, itertools
        import numpy as np
        import motes
        from tests_py.helpers.calls import CALLS, SQUARE
        from motes._native import abi, library

        # These may be NULL, are outputs, or may be anything.
        OPTIONAL = {("compute",), ("x0",), ("report",), ("details",), ("compute", "device"), ("compute", "monitor"),
                    ("problem", "c"), ("problem", "k"), ("problem", "surface"), ("surface",), ("update",),
                    ("ensemble", "radii"), ("ensemble", "escape"),
                    ("problem", "materials"), ("problem", "has_rim"), ("problem", "check", "errors")}
        FREE = {"written", "iterations", "left", "right", "left_insulated", "right_insulated", "follows", "resume",
                "incompatibility", "skip_check"}
        BAD_FIELDS = {ctypes.c_int64: -1, ctypes.c_int32: -1, ctypes.c_double: np.nan, ctypes.c_char_p: None,
                      ctypes.c_void_p: None}
        places = set()
        tried, plain = set(), library.call
        count = itertools.count()

        def refused(name, arguments, *place):
            next(count)
            places.add(place)
            try:
                plain(name, *arguments)
            except ValueError as error:
                assert " must " in str(error), error
            else:
                is_optional = place in OPTIONAL or (place == ("problem", "patch") and not arguments[0].simplex_count)
                assert is_optional or place[-1] in FREE or place[0] == "report", (name, place)

        def damaged(name, struct):
            # Each copy has one bad field, which may lie in a struct that this one points to.
            size = ctypes.sizeof(struct)
            shorter = size - (24 if isinstance(struct, abi.Compute) else 16)  # No release had this size.
            for field, kind in struct._fields_:
                if field == "size":
                    bad = [((), value) for value in (0, 8, size - 4, shorter, size + 8, -1)]
                elif "defaults" in name or getattr(struct, field) is None:
                    bad = []
                elif kind is ctypes.POINTER(abi.Graph):
                    bad = [((), None), *((place, ctypes.pointer(inner))
                                         for place, inner in damaged(name, struct.graph.contents))]
                elif kind is ctypes.POINTER(abi.FieldCheck) and getattr(struct, field):
                    bad = [(place, ctypes.pointer(inner))
                           for place, inner in damaged(name, getattr(struct, field).contents)]
                else:
                    bad = [((), BAD_FIELDS[kind])] if kind in BAD_FIELDS else []
                for place, value in bad:
                    changed = type(struct).from_buffer_copy(struct)
                    setattr(changed, field, value)
                    yield (field, *place), changed

        def misuse(name, *arguments):
            header = open(library.PATH.with_name("motes.h")).read()
            declared = header.split(f"motes_{name}(")[1].split(")")[0].split(",")
            names = [each.split()[-1].lstrip("*") for each in declared]
            plain(name, *arguments)
            for index, (label, argument) in enumerate(zip(names, arguments, strict=True)):
                kind = abi.FUNCTIONS[name][index]
                bad = {ctypes.c_int64: [-1, 2**62], ctypes.c_int32: [-1, 99], ctypes.c_double: [np.nan]}.get(kind,
                                                                                                             [None])
                for value in bad if callable(argument) or (np.size(argument) and argument is not None) else ():
                    if value is not None or "defaults" not in name or name == "nbody_defaults":
                        refused(name, [*arguments[:index], value, *arguments[index + 1:]], label)
                for place, changed in damaged(name, argument) if isinstance(argument, abi.Options) else ():
                    refused(name, [*arguments[:index], changed, *arguments[index + 1:]], label, *place)
            tried.add(name)
            plain(name, *arguments)

        library.load()
        library.call = misuse
        for function, keywords in CALLS.values():
            function(**keywords)
        motes.meshfree.solve_poisson(SQUARE, 1, motes.meshfree.Dirichlet(SQUARE.boundary, 0)).matrix
        motes.nbody.accelerations([], [], method="tree")
        misuse("interpolate", 2, 36, SQUARE.points, np.ones(36), np.full(36, 3.0), 1, np.ones(2), abi.Compute(),
               np.empty(1), np.empty(2))
        system, settings, grid = abi.ThreebodySystem(), abi.DivergenceSettings(), abi.MapGrid()
        misuse("threebody_defaults", system, settings, grid)
        grid.nx = grid.ny = settings.steps = 2
        misuse("divergence_map", system, settings, grid, abi.Compute(), np.empty(4, np.int32), np.empty(4, np.uint8))
        misuse("divergence_map_error", system, settings, grid, np.full(4, 2, np.int32), 0, abi.Compute(), np.empty(1))
        assert tried == set(abi.FUNCTIONS), tried ^ set(abi.FUNCTIONS)
        assert {("problem", "simplices"), ("problem", "facets"), ("problem", "check", "functions")} <= places
        assert {("ode", "graph"), ("ode", "graph", "operands"), ("ode", "times"), ("history",)} <= places
        print(next(count))
    """, PYTHONPATH=PATH_WITH_HELPERS)) > 1000


@linux_only
def test_ten_thousand_calls_leak_nothing(python):
    failed_share, megabytes, threads, files = map(float, python("""
        import ctypes, gc, itertools, os, re, threading
        import numpy as np
        import motes
        from tests_py.helpers.calls import CALLS, SQUARE

        edge, many = motes.meshfree.Dirichlet(SQUARE.boundary, 0), motes.nbody.plummer(300)
        failing = [
            lambda: motes.nbody.accelerations(many.positions * 0, many.masses, method="tree"),
            lambda: motes.nbody.simulate([[-1, 0], [1, 0]], [[1, 0], [-1, 0]], [1e-30] * 2, dt=1, steps=9),
            lambda: motes.linalg.solve(np.ones((90, 90)), np.arange(90), preconditioner="amg", maxiter=3),
            lambda: motes.heat.simulate(np.arange(999), dx=1, dt=9, steps=1, solver="cg", maxiter=1),
            lambda: motes.meshfree.solve_poisson(SQUARE, 1, edge, h=0.1),
            lambda: motes.vortex.simulate([[0.9, 0.6], [0.9, 0.4]], [1, -1], dt=0.1, steps=9),
            lambda: motes.nbody.energy(*many, device="cuda:99"),
            lambda: motes.nbody.energy(*many, progress=lambda fraction: int("stop")),
        ]

        # Grading the spacing towards a hole is plain NumPy, and would take longer than all the other calls together.
        CALLS["polygon"][1]["holes"] = []
        calls = itertools.cycle([*failing, *(lambda each=each: each[0](**each[1]) for each in CALLS.values())])

        def run(count):
            failures = 0
            for call in itertools.islice(calls, count):
                try:
                    call()
                except (ValueError, RuntimeError):
                    failures += 1

            # On a busy machine the last calls' threads may not have ended yet, and malloc may hold what they freed.
            for thread in threading.enumerate():
                if thread.name == "motes":
                    thread.join()
            gc.collect()
            if hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
                libc.malloc_trim(0)
            status = open("/proc/self/status").read()
            rss, threads = (int(re.search(key + r":\\s+(\\d+)", status)[1]) for key in ("VmRSS", "Threads"))
            return np.array([failures, rss / 1000, threads, len(os.listdir("/proc/self/fd"))])

        readings = np.array([run(4000), *(run(1000) for _ in range(10))])
        failed_share = readings[1:, 0].sum() / (10_000 * len(failing) / (len(failing) + len(CALLS)))

        # At some moment .NET's collector takes one more region of 4 MB, whereas a leak grows in every stretch of calls.
        # So the rate of growth is taken from the nine stretches that grew least.
        megabytes = 10 * np.sort(np.diff(readings[:, 1]))[:-1].mean()
        print(failed_share, megabytes, *(readings[-1] - readings[0])[2:])
    """, PYTHONPATH=PATH_WITH_HELPERS).split())
    assert 0.99 < failed_share < 1.01 and megabytes < 5 and threads <= 1 and files == 0
