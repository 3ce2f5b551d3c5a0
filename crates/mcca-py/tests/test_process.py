"""Threads, signals and `fork`. Each runs in a process of its own, which a hang cannot outlive."""

import subprocess
import sys

START = """
import os, signal, threading, numpy as np, mcca
X = np.random.default_rng(0).normal(size=(60, 9, 8))
y = np.arange(60) % 3
"""


def run(script):
    command = [sys.executable, "-c", START + script]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def test_an_endless_fit_lets_another_thread_interrupt_it():
    script = """
for method in (mcca.MCCA, mcca.MPCA, mcca.CCA):
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        method(2, tol=0, max_iter=10**12).fit(X, y)
    except KeyboardInterrupt:
        print(mcca.PCA(2).fit(X).n_components_)
"""
    assert run(script).split() == ["2"] * 3


def test_a_child_of_fork_fits_as_its_parent_did():
    script = """
before = mcca.MCCA(2).fit(X, y).covariance_error_
if (child := os.fork()) == 0:
    os._exit(int(mcca.MCCA(2).fit(X, y).covariance_error_ != before))
print(os.waitpid(child, 0)[1])
"""
    assert run(script) == "0\n"
