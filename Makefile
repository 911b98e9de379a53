PYTHON = .venv/bin/python
CODE = cipsdid_sl r_bridge applications tests

.PHONY: setup demo test lint format

setup:
	@sh setup.sh

demo: setup
	.venv/bin/cipsdid demo

# Many tests start a process. So the code is compiled once, each process gets one thread and
# large pages of memory, and R starts with room for its packages.
test: export OMP_NUM_THREADS = 1
test: export OPENBLAS_NUM_THREADS = 1
test: export GLIBC_TUNABLES = glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216
test: export R_NSIZE = 3M
test: export R_VSIZE = 128M
test: setup
	@$(PYTHON) -m compileall -q cipsdid_sl r_bridge applications
	$(PYTHON) -m pytest --numprocesses 2 --dist loadfile

lint:
	@sh setup.sh lint
	.venv/bin/ruff check --quiet $(CODE)
	.venv/bin/ruff format --quiet --diff $(CODE)
	$(PYTHON) -m mypy

format:
	@sh setup.sh lint
	.venv/bin/ruff check --quiet --fix-only $(CODE)
	.venv/bin/ruff format --quiet $(CODE)
