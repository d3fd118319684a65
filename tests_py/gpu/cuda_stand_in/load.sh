# Usage: sh load.sh FILE
# Turns a file of PTX into a shared library, and deletes the file. Prints the kernel's registers and the library's path.

ASSUMED_REGISTERS=64

# ILGPU numbers its names differently in each process, so those numbers are left out of the kernel's name in the cache.
kernel=$FAKE_CACHE/k$(sed -E 's/_[0-9]+//g' "$1" | md5sum | cut -c1-12)

if [ ! -f "$kernel.so" ]; then
  # Version 7.8 of PTX is the newest that ptxas 11.8 reads.
  sed 's/^\.version .*/.version 7.8/' "$1" >"$kernel.ptx"
  if [ -n "$PTXAS" ]; then
    "$PTXAS" -v -arch=sm_86 "$kernel.ptx" -o "$kernel.cubin" 2>&1 |
      sed -n 's/.*Used \([0-9]*\) reg.*/\1/p' >"$kernel.regs"
  else
    echo "$ASSUMED_REGISTERS" >"$kernel.regs"
  fi

  # A GPU fuses products with sums, and lets its integers wrap around. These options make gcc do the same.
  python3 -B "$FAKE_HOME/ptx2c.py" "$kernel.ptx" "$kernel.c" &&
    gcc -O1 -fexpensive-optimizations -mfma -ffp-contract=fast -fno-math-errno -fwrapv -w -shared -fPIC \
      "$kernel.c" -o "$kernel.so" -lm
fi

rm "$1"
echo "$(cat "$kernel.regs") $kernel.so"
