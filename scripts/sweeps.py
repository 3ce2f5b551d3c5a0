"""The paper's ORL and MNIST sweeps in NumPy, on two processes with one BLAS thread each."""

import multiprocessing
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import data
import reference
from data import Array

# Rows of results. A key is the table's name and the cells that identify the row, and its value
# holds the row's numbers by column.
Rows = dict[tuple[str, ...], dict[str, float]]
# A job's rough cost, by which the slowest are started first, and its function.
Job = tuple[float, Callable[[], Rows]]

# Forked workers inherit the jobs and their data, so nothing large is pickled.
JOBS: list[Job] = []


class Compression:
    """The sweep of reconstruction error rate (RER) against compression ratio (CR) on one set."""

    def __init__(self, name: str, groups: Sequence[Array]) -> None:
        stack = np.stack(groups)
        self.key = ("rer_vs_cr", name, str(len(groups)), str(len(groups[0])))
        self.norm = float(np.vdot(stack, stack))
        self.within = (stack - stack.mean(axis=1, keepdims=True)).reshape(-1, *stack.shape[2:])
        self.pooled = (stack - stack.mean(axis=(0, 1))).reshape(self.within.shape)
        self.mcca = reference.Mcca([reference.covariances(group) for group in groups])
        self.starts = [
            np.linalg.eigh(reference.scatter(self.pooled, k))[1][:, ::-1] for k in (0, 1)
        ]
        self.span = reference.span(self.within).reshape(*stack.shape[:2], -1)

    def row(self, method: str, ranks: str, residual: float, iterations: int) -> Rows:
        return {(*self.key, method, ranks): {"rer": residual / self.norm, "iterations": iterations}}

    def tensors(self, rank: int) -> Rows:
        bases, _, sweeps = self.mcca.fit(rank, "qp", "published", np.random.default_rng())
        lost = float(np.vdot(self.within, self.within)) - reference.kept(self.within, bases)
        mpca = reference.mpca(self.pooled, self.starts, rank, 1e-6)
        ranks = f"{rank}x{rank}"
        return self.row("mcca", ranks, lost, sweeps) | self.row("mpca", ranks, *mpca)

    def cca(self, rank: int) -> Rows:
        return self.row("cca", str(rank), *reference.cca(self.span, rank))

    def pca(self, top: int) -> Rows:
        rows = self.pooled.reshape(len(self.pooled), -1)
        rising = np.linalg.eigvalsh(rows @ rows.T)
        ranks = range(1, top + 1)
        return {
            k: v for r in ranks for k, v in self.row("pca", str(r), rising[:-r].sum(), 0).items()
        }

    def jobs(self) -> list[Job]:
        """A job for each method and rank whose compression ratio is at most 0.15."""
        count, rows, columns = self.within.shape
        budget = 0.15 * self.within.size
        top = int(budget / (rows * columns + count))
        tensor = [r for r in range(1, rows) if (rows + columns + count * r) * r <= budget]
        jobs: list[Job] = [(count, partial(self.pca, top))]
        jobs += [(count, partial(self.tensors, rank)) for rank in tensor]
        return jobs + [(count**2, partial(self.cca, rank)) for rank in range(1, top + 1)]


def contraction(mcca: reference.Mcca, rank_1: int) -> Rows:
    rng = np.random.default_rng()
    return {
        ("contraction", str(rank_1), str(rank_2)): {
            f"alpha_{k + 1}": mcca.start(k, rank, "qp", rng)[1]
            for k, rank in enumerate((rank_1, rank_2))
        }
        for rank_2 in range(1, 26)
    }


def initialization(mcca: reference.Mcca, update: str, init: str, rank: int) -> Rows:
    groups = len(mcca.modes[0])
    rng = np.random.default_rng([groups, rank])
    fits = [mcca.fit(rank, init, update, rng) for _ in range(50 if init == "random" else 1)]
    values = np.array([[*alphas, sweeps] for _, alphas, sweeps in fits])
    row = dict(zip(("alpha_1", "alpha_2", "iterations"), values.mean(axis=0), strict=True))
    return {("initialization", str(groups), update, init, str(rank)): row}


def run_job(index: int) -> Rows:
    return JOBS[index][1]()


def run() -> Rows:
    """Every row of the three sweeps, from the bundled files."""
    orl = data.orl()
    mnist = [data.width_first(group) for group in data.bundled("mnist_paper")]
    faces = [Compression("orl", orl[:groups]) for groups in (10, 20, 40)]
    digits = [Compression("mnist", [group[:count] for group in mnist]) for count in (10, 50)]
    JOBS[:] = [job for one in faces + digits for job in one.jobs()]
    JOBS.extend((1, partial(contraction, faces[1].mcca, rank)) for rank in range(1, 26))
    settings = [(update, init) for update in ("published", "sequential") for init in ("qp", "fix")]
    three = reference.Mcca([reference.covariances(group) for group in orl[:3]])
    for mcca in [three, *(one.mcca for one in faces)]:
        for update, init in [*settings, ("published", "random")]:
            cost = 2e5 if init == "random" else 1
            JOBS.extend(
                (cost, partial(initialization, mcca, update, init, r)) for r in range(1, 11)
            )
    JOBS.sort(key=lambda job: -job[0])
    with threadpool_limits(1), multiprocessing.get_context("fork").Pool(2) as pool:
        done = pool.map(run_job, range(len(JOBS)), chunksize=1)
    return {key: row for rows in done for key, row in rows.items()}
