"""What `make bench` measures, and writes into the tables of docs/performance.md."""
