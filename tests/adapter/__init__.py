"""The installed package on a real driver, in QEMU: `script/test-adapter`."""
