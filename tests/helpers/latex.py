"""Compiling what we write for LaTeX."""

import shutil
import subprocess

import pytest


def compile_latex(folder, package, *files):
    """Inputs each file in a bare article, and returns pdfLaTeX's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    body = "".join(rf"\par\noindent\input{{{file}}}" for file in files)
    (folder / "main.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{package}}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "main.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return (folder / "main.log").read_text(errors="replace")
