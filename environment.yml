# For macOS, ARM Linux and WSL, and wherever conda is at hand. In a clone:
#   conda env create -f environment.yml && conda activate cribless
name: cribless
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - bash>=5       # macOS has 3.2.
  - pynini        # PyPI has it only for x86-64 Linux.
  - pytorch-cpu   # For an NVIDIA GPU, write pytorch-gpu.
  - numba         # PyPI has neither of these two for Intel Macs any more.
  - numpy
  - scipy
  - pip
  - pip:
      - --editable .[demo,g2p]
