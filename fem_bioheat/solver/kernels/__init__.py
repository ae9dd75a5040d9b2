"""The loops that NumPy would need many passes for, in C. `kernel.h` says what each one does."""
