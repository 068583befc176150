PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e
# Installs Debian packages where apt is at hand. Elsewhere, what needs them says so.
APT = ! command -v apt-get >/dev/null || $$([ $$(id -u) = 0 ] || echo sudo) sh -c \
	'apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(1)'

.PHONY: chromium coq verify verify-coq test test-slow test-coq test-deep lint bench

verify: $(VENV)/.base
	$(BIN)/replicheck verify

chromium:
	command -v chromium >/dev/null || $(call APT,chromium)

coq:
	command -v coqc >/dev/null || command -v rocq >/dev/null || $(call APT,coq)

verify-coq: $(VENV)/.base coq
	$(BIN)/replicheck verify --coq

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal

test-slow: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -m "slow and not deep and not coq"

test-coq: $(VENV)/.dev coq
	$(BIN)/pytest -n auto --dist worksteal -m "coq and not deep"

test-deep: $(VENV)/.dev coq
	kpsewhich tikz.sty longtable.sty >/dev/null 2>&1 || $(call APT,texlive-latex-base texlive-pictures)
	$(BIN)/pytest -n auto --dist worksteal -m deep

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) ".[$*]"
	touch $@ $(VENV)/.base
