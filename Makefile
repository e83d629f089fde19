PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

TOOLS := $(VENV)-ansible/bin

DATA ?= ../shared/data
BUILD ?= build
ARCH ?= aarch64
SCRIPTS = .ci/run $(shell grep -rlE '^.!/.*sh$$' deploy tests/deploy)

.PHONY: demo test test-tflite lint lint-deploy accuracy lock tools wheel wheels image
.PHONY: soak check-requirements check-bookworm check-fleet check-image check-boot

demo: $(VENV)/installed  ## A whole unit under a simulated sky. DEMO passes flags, as in DEMO="--seed 3".
	$(BIN)/sunward demo $(or $(DEMO),--cycles 60 --seed 1)

# One process for each core, so no library may spread over the cores itself.
ON_ALL_CORES = OPENBLAS_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 $(1)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

test: $(VENV)/installed
	$(call ON_ALL_CORES,$(BIN))

test-tflite:  ## The shipped models in tflite-runtime, which Bookworm units use. It exists only for Python 3.11.
	$(PYTHON) -m venv $(VENV)-tflite
	$(VENV)-tflite/bin/pip install --quiet --disable-pip-version-check -r requirements/tflite.txt
	$(VENV)-tflite/bin/pytest --noconftest tests/models

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy -p deploy
	$(BIN)/lint-imports

lint-deploy: tools
	cd ansible && PATH="$(abspath $(TOOLS)):$$PATH" ansible-lint --offline --profile production </dev/null
	$(TOOLS)/shellcheck $(SCRIPTS)

accuracy: $(VENV)/installed  ## Measure again everything in docs/how-it-works/accuracy.md.
	$(BIN)/python -m benchmarks.accuracy $(DATA)

tools: $(VENV)-ansible/installed  ## Ansible and the linters for ansible/ and deploy/.

wheel: tools  ## The application, in dist/, where the playbooks look for it.
	rm -f dist/sunward-*.whl
	$(TOOLS)/pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist .

wheels: dist/wheels/bookworm-$(ARCH) dist/wheels/trixie-$(ARCH)  ## Its dependencies, for units with a poor link.

image: wheel wheels  ## make image STOCK=raspios-lite.img.xz, as root. See docs/installing/image.md.
	PATH="$(abspath $(TOOLS)):$$PATH" deploy/image/build "$(STOCK)" dist/sunward.img

# The long checks, which CI leaves out. docs/installing/fleet.md says what they need.

soak: $(VENV)/installed  ## Seven simulated days of a unit, with faults.
	$(BIN)/pytest -s tests/long/soak.py

check-requirements:  ## Both releases' pins agree with one another, and have aarch64 wheels.
	$(MAKE) --assume-new=requirements/bookworm.txt --assume-new=requirements/trixie.txt wheels ARCH=aarch64

check-bookworm:  ## The tests, on the versions that Bookworm units run. Needs Python 3.11. TESTS chooses some.
	$(PYTHON) -m venv --clear $(VENV)-bookworm
	$(VENV)-bookworm/bin/pip install --quiet --disable-pip-version-check \
		-r requirements/bookworm.txt -r requirements/bookworm-tests.txt
	$(VENV)-bookworm/bin/pip install --quiet --disable-pip-version-check --no-deps -e .
	$(call ON_ALL_CORES,$(VENV)-bookworm/bin) $(TESTS)

check-fleet: HOST_ARCH = $(shell dpkg --print-architecture)
check-fleet: $(VENV)/installed wheel  ## The playbooks, over SSH, against systemd in two containers.
	$(MAKE) wheels $(BUILD)/roots/bookworm-$(HOST_ARCH) $(BUILD)/roots/trixie-$(HOST_ARCH) ARCH=$(shell uname -m)
	$(TOOLS)/pip download --quiet --disable-pip-version-check --only-binary :all: --python-version 3.11 \
		--dest $(BUILD)/wrong-numpy numpy==2.2.6
	PATH="$(abspath $(TOOLS)):$$PATH" BUILD="$(abspath $(BUILD))" \
		unshare --net sh -c 'ip link set lo up && $(BIN)/pytest -v tests/deploy/check_fleet.py'

SUITE ?= trixie
check-image: $(VENV)/installed wheel wheels $(BUILD)/roots/$(SUITE)-arm64  ## The image builder, on an emulated stand-in.
	PATH="$(abspath $(TOOLS)):$$PATH" STAND_IN="$(abspath $(BUILD))/roots/$(SUITE)-arm64" \
		tests/deploy/emulated $(BIN)/pytest -v tests/deploy/check_image.py

BOOT = $(BUILD)/boot
check-boot: $(VENV)/installed $(BOOT)/sunward.img | tools  ## That image, booted in an emulator. STEPS="-k power" chooses steps.
	PATH="$(abspath $(TOOLS)):$$PATH" IMAGE="$(abspath $(BOOT))/sunward.img" \
		$(BIN)/pytest -v -s --exitfirst --durations=0 tests/deploy/check_boot.py $(STEPS)

IN_THE_IMAGE = $(shell git ls-files edge hal models deploy ansible pyproject.toml requirements/trixie.txt)
$(BOOT)/sunward.img: $(BOOT)/stock.img $(wildcard $(IN_THE_IMAGE)) dist/wheels/trixie-aarch64
	$(MAKE) wheel
	PATH="$(abspath $(TOOLS)):$$PATH" tests/deploy/emulated deploy/image/build $< $@ \
		-e sunward_uart=true -e sunward_time_servers=127.0.0.1 </dev/null

$(BOOT)/stock.img: $(BOOT)/root $(BOOT)/kernel tests/deploy/boot/stock.py $(shell find tests/deploy/boot/system -type f) | $(VENV)/installed
	tests/deploy/emulated $(BIN)/python -m tests.deploy.boot.stock $(BOOT)/root $(BOOT)/kernel $@

$(BOOT)/kernel: tests/deploy/boot/kernel tests/deploy/boot/initramfs-init
	$< trixie $@

$(BOOT)/root:
	tests/deploy/emulated tests/deploy/stand-in-root trixie arm64 $@ \
		udev,kmod,e2fsprogs,dosfstools,fdisk,tzdata,network-manager,wpasupplicant,rfkill,iw,iproute2,hostapd,dnsmasq-base

$(BUILD)/roots/%:
	tests/deploy/emulated tests/deploy/stand-in-root $(subst -, ,$*) $@

# pip takes a platform tag to mean that tag alone, so each glibc up to Bookworm's is named.
PLATFORMS = $(patsubst %,--platform manylinux%_$(ARCH),2014 $(addprefix _2_,$(shell seq 17 36)))
dist/wheels/bookworm-$(ARCH): UNIT_PYTHON = 3.11
dist/wheels/trixie-$(ARCH): UNIT_PYTHON = 3.13
dist/wheels/%-$(ARCH): requirements/%.txt | tools
	rm -rf $@ $@.part
	@$(TOOLS)/pip download --quiet --disable-pip-version-check --only-binary :all: --python-version $(UNIT_PYTHON) \
		$(PLATFORMS) -r $< --dest $@.part
	mv $@.part $@

COMPILE = $(BIN)/uv pip compile --quiet --custom-compile-command "make lock" $(LOCK)
FOR_A_UNIT = --only-binary :all: --python-platform aarch64-manylinux_2_36 pyproject.toml
lock: $(VENV)/installed  ## Pin the dependencies again after a change to pyproject.toml. LOCK=--upgrade moves them on.
	$(BIN)/pip install --quiet uv
	$(COMPILE) --universal --python-version 3.11 --extra dev pyproject.toml -o requirements/dev.txt
	$(COMPILE) --universal --python-version 3.11 requirements/ansible.in -o requirements/ansible.txt
	$(COMPILE) --python-version 3.13 $(FOR_A_UNIT) requirements/trixie.in -o requirements/trixie.txt
	$(COMPILE) --python-version 3.11 $(FOR_A_UNIT) requirements/bookworm.in \
		--excludes requirements/bookworm-excluded.in -o requirements/bookworm.txt
	$(COMPILE) --python-version 3.11 --no-annotate --extra dev pyproject.toml --constraint requirements/bookworm.txt \
		--excludes requirements/bookworm-excluded.in -o requirements/bookworm-tests.txt

$(VENV)/installed: requirements/dev.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Sunward needs Python 3.11 or later; set PYTHON")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements/dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@

$(VENV)-ansible/installed: requirements/ansible.txt
	$(PYTHON) -m venv $(VENV)-ansible
	$(TOOLS)/pip install --quiet --disable-pip-version-check -r requirements/ansible.txt
	touch $@
