"""What every layer uses: errors, folders, and watching processes and the compiler."""
