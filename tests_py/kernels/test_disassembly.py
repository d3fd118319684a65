"""Past the JIT's inlining budget a kernel stays right but runs several times slower."""

import re

import pytest

LEFT_OVER = re.compile(r"\b(call|blr?)\s+\[?Motes\."
                       r"(Lanes\.(?!Simd|StoreLayout)|ThreeBody\.Shape|Vortex\.(Complex|Blob)"
                       r"|Meshfree\.(Fit|Polynomial)\S*:get_"
                       r"|Gravity\.(PairLaw|JacobiChain)|NBody\.(Acceleration|Position)\b)")
SUBJECTS = {
    "StepInterleaved": """
        from motes._native import abi
        for integrator in abi.INTEGRATORS:
            for precision in abi.PRECISIONS:
                motes.threebody.divergence_map(resolution=1, steps=9, integrator=integrator, precision=precision)
    """,
    "KickTangent": """
        from motes.ensemble import _scenes
        import numpy as np
        motes.ensemble.simulate(**_scenes.two_planets(np.linspace(6, 9, 16), np.linspace(0, 0.5, 16), 9), megno=True,
                                escape=9, radii=0.01)
    """,
    "SumMutual": """
        for n in (5, 2000):
            for method in ("direct", "tree"):
                for precision in ("double", "single"):
                    motes.nbody.plummer(n).simulate(steps=1, method=method, precision=precision).energy
                    motes.nbody.plummer(3 * n).simulate(t_end=1e-9, method=method, precision=precision,
                                                        integrator="adaptive")
    """,
    "KickTracers": """
        motes.nbody.accelerations(*list(motes.nbody.plummer(20_000))[::2], method="fmm", tol=1e-4)
        for integrator in ("wisdom_holman", "hermite"):
            motes.nbody.simulate(*motes.orbits.to_state([1, 1e-3, 0], a=[1, 3]), [1, 1e-3, 0], dt=0.1, steps=2,
                                 radii=0.01, integrator=integrator)
    """,
    "BicgstabUpdate": """
        for method in ("cg", "bicgstab"):
            motes.linalg.solve([[2, 1], [1, 2]], [1, 0], method=method, preconditioner="jacobi")
            motes.heat.simulate([1, 2], dx=1, dt=1, steps=1, solver=method)
    """,
    "Stencil:Row": """
        cloud = motes.meshfree.rectangle(0.1)
        motes.meshfree.solve_poisson(cloud, 1, motes.meshfree.Dirichlet(cloud.boundary, 0))
        motes.meshfree.solve_poisson(cloud, 1, motes.meshfree.Dirichlet(cloud.boundary, 0), order=4)
    """,
    "Radix5": """
        for method in ("pic", "direct", "p3m"):
            motes.vortex.velocities(*motes.vortex.two_patches(), method=method, grid=230)
        motes.vortex.velocities(*motes.vortex.two_patches(), domain=None, targets=[9, 9])
    """,
}


@pytest.mark.parametrize("kernel", SUBJECTS)
def test_hot_loops_are_fully_inlined(python, tmp_path, kernel):
    # On one thread, since two that compile at once mix their listings.
    python("\n        import motes" + SUBJECTS[kernel], DOTNET_JitDisasm="Motes.*:*", DOTNET_JitStdOutFile="jit.txt",
           MOTES_NUM_THREADS="1")
    methods = (tmp_path / "jit.txt").read_text().split("; Assembly listing for method ")
    kernels = [method for method in methods if re.match(r"\S*Lanes\d+`", method)]
    assert any(kernel in method for method in kernels)
    for method in kernels:
        assert not LEFT_OVER.search(method), method.splitlines()[0]
