"""What every part uses: array types, errors, compiling, storage and the task runner."""
