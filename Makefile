# Every target sets up what it needs in a virtual environment inside the checkout.
PYTHON ?= python3
VENV ?= .venv
OLDEST_BEETS := 2.9.0
BIN := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
PY := $(VENV)/$(BIN)/python
PYTEST := -m pytest -q -n auto
# Handed over in the environment, so that no character in the name needs quoting.
export MUSIC

.PHONY: test quick lint demo picture compat compat-oldest compat-newest beets-suite \
	newest-beets windows windows-all fuzz bench accuracy clean

test: lint
	$(PY) $(PYTEST)

quick: lint
	HYPOTHESIS_PROFILE=quick $(PY) $(PYTEST) beetsplug tests/unit

lint: $(VENV)/.dev
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	$(VENV)/$(BIN)/lint-imports --no-cache

demo: $(VENV)/.plugin
	@$(PY) -m tests.tools.demo .demo/report.html

picture: $(VENV)/.dev demo
	$(PY) -m tests.tools.picture .demo/report.html docs/report.png

compat: compat-oldest compat-newest beets-suite

compat-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	$(VENV)-oldest/$(BIN)/python -m pip install -q -e '.[test]' 'beets==$(OLDEST_BEETS)'
	$(VENV)-oldest/$(BIN)/python $(PYTEST)

compat-newest: newest-beets
	$(VENV)-newest/$(BIN)/python $(PYTEST)

beets-suite: newest-beets
	$(VENV)-newest/$(BIN)/python -m tests.tools.beets_suite

newest-beets:
	$(PYTHON) -m venv $(VENV)-newest
	$(VENV)-newest/$(BIN)/python -m pip install -q -U -e '.[test,beets-suite]' beets mediafile mutagen

windows: $(VENV)/.uv
	$(PY) -m tests.tools.wine $(VENV)-windows -q -n auto -m windows $(ARGS)

windows-all: $(VENV)/.uv
	RESIDENT_BEET=1 $(PY) -m tests.tools.wine $(VENV)-windows -q -n auto $(ARGS)

fuzz: $(VENV)/.dev
	HYPOTHESIS_PROFILE=long $(PY) $(PYTEST) \
	  tests/unit tests/durability/test_state_machine.py tests/durability/test_kills.py \
	  tests/commands/test_advice.py $(ARGS)

bench: $(VENV)/.plugin
	$(PY) -m tests.tools.bench $(ARGS)

accuracy: $(VENV)/.plugin
	$(PY) -m tests.tools.accuracy $(ARGS)

clean:
	rm -rf $(VENV) $(VENV)-oldest $(VENV)-newest $(VENV)-windows .demo dist

$(VENV)/.plugin: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PY) -m pip install -q -e .
	@touch $@

$(VENV)/.dev: $(VENV)/.plugin
	$(PY) -m pip install -q -e '.[test,lint]'
	@touch $@

$(VENV)/.uv: $(VENV)/.dev
	$(PY) -m pip install -q uv
	@touch $@
