"""NumPy writes the inputs of `mcca`, reads what it writes, and recomputes its results.

Usage: round_trip.py PATH_OF_MCCA
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import data
from data import Array

MCCA = Path(sys.argv[1]).resolve()
SAMPLES = np.random.default_rng(0).integers(0, 100, (30, 5, 4, 3)).astype(float)
LABELS = np.arange(30) % 3
GROUPS: dict[str, Any] = {name: SAMPLES[LABELS == g] for g, name in enumerate(["b", "ä", "a/1"])}


def mcca(words: str) -> str:
    return subprocess.check_output([MCCA, *words.split()], text=True)


def fit(words: str) -> dict[str, Any]:
    summary: dict[str, Any] = json.loads(mcca(f"fit {words} --json"))
    return summary


def along_modes(stack: Array, maps: list[Array]) -> Array:
    """Multiply each mode of every sample in `stack` by its own matrix, from the right."""
    for matrix in maps:
        stack = np.tensordot(stack, matrix, (1, 0))
    return stack


def check_method(flags: str) -> None:
    """Fit with `flags`, and recompute the cores, reconstructions and RER from the model file."""
    summary = fit(f"x.npz {flags}")
    mcca("transform model.npz x.npz --out cores.npz")
    mcca("reconstruct model.npz cores.npz --out restored.npz")
    model, cores, restored = (
        dict(np.load(f"{name}.npz")) for name in ("model", "cores", "restored")
    )
    assert model["format_version"] == 1
    assert list(model["group_names"]) == list(cores) == list(restored) == list(GROUPS)
    bases = [model[f"basis_{k + 1}"] for k in range(len(summary["ranks"]))]
    error = 0.0
    for g, (name, samples) in enumerate(GROUPS.items()):
        centred = (samples - model["means"][g]).reshape(-1, *(len(basis) for basis in bases))
        own = along_modes(centred, bases)
        back = (
            along_modes(own, [basis.T for basis in bases]).reshape(samples.shape)
            + model["means"][g]
        )
        assert_allclose(cores[name], own, atol=1e-10)
        assert_allclose(restored[name], back, atol=1e-10)
        error += ((samples - back) ** 2).sum()
        for k, basis in enumerate(bases if summary["method"] == "mcca" else []):
            fibres = np.moveaxis(centred, k + 1, -1).reshape(-1, len(basis)) @ basis
            assert_allclose(model[f"latent_{k + 1}"][g], fibres.T @ fibres / len(fibres), atol=1e-9)
    assert_allclose(summary["rer"], error / (SAMPLES**2).sum(), rtol=1e-10)


def check_types() -> None:
    """Check that each real dtype, byte order and layout gives one fit, and others are refused."""

    def basis(samples: Any, labels: Any) -> Array:
        np.save("x.npy", samples)
        np.save("y.npy", labels)
        fit("x.npy --labels y.npy --ranks 3,2,2")
        return np.asarray(np.load("model.npz")["basis_1"])

    clean = basis(SAMPLES, LABELS)
    # Bytes are summed exactly, so they agree with floats to rounding and with each other in full.
    exact = basis(SAMPLES.astype("u1"), LABELS)
    assert_allclose(exact, clean, rtol=0, atol=1e-13)
    numbers = [
        order + code for code in "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8".split() for order in "<>"
    ]
    for dtype in numbers:
        expected = exact if np.dtype(dtype).itemsize == 1 else clean
        assert_array_equal(basis(SAMPLES.astype(dtype), LABELS.astype(dtype)), expected)
    for dtype in ("U5", ">U1", "S1"):
        assert_array_equal(basis(SAMPLES, LABELS.astype(dtype)), clean)
    # An array in Fortran order is held in the smallest type that its values fit.
    assert_array_equal(basis(np.asfortranarray(SAMPLES), LABELS), exact)
    assert_array_equal(basis(np.asfortranarray(SAMPLES / 3), LABELS), basis(SAMPLES / 3, LABELS))
    assert_array_equal(
        basis(SAMPLES > 50, LABELS > 0), basis(1.0 * (SAMPLES > 50), 1 * (LABELS > 0))
    )
    for name in ("object", "complex"):
        np.save("x.npy", SAMPLES.astype(name))
        command = [str(MCCA), *"fit x.npy --group a --ranks 1,1,1".split()]
        refusal = subprocess.run(command, capture_output=True, text=True, check=False)
        assert refusal.returncode == 1 and name in refusal.stderr


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        np.savez("x.npz", **GROUPS)
        check_method("--ranks 3,2,2")
        check_method("--ranks 3,2,2 --method mpca")
        np.savez_compressed("x.npz", **GROUPS)
        check_method("--ranks 5 --method pca")
        check_method("--ranks 5 --method cca")
        check_types()
        # An independent implementation in NumPy gave this value.
        assert_allclose(fit(f"{data.FASHION} --ranks 10,10")["rer"], 0.06066, atol=5e-6)
    print("NumPy and mcca agree")


if __name__ == "__main__":
    main()
