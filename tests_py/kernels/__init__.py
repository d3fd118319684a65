"""Tests of what the kernels of all subjects must do: serve every size, keep their digits, and stay inlined."""
